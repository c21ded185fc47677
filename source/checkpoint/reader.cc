#include "checkpoint/reader.h"

#include "base/files.h"
#include "base/message.h"
#include "checkpoint/bytes.h"

namespace lirk::internal
{
template <typename Work>
void CheckpointReader::naming_damage(const Work &work) const
{
  try {
    work();
  } catch (const Damage &damage) {
    throw ExcFileFailed(text("The checkpoint '", path, "' is damaged: ", damage.what(), "."));
  }
}

CheckpointReader::CheckpointReader(std::string name, const Communicator &comm)
    : path(std::move(name))
{
  std::uint32_t version = 0;
  comm.together<ExcFileFailed>([&] {
    file.emplace(path, comm, SharedFile::Mode::read);
    naming_damage([&] {
      version = read_header(comm);
      std::string bytes;
      for (std::size_t b = comm.rank(); b < contents.blocks.size(); b += comm.size())
        read_block(b, bytes);
    });
  });
  require(version == 1 || version == checkpoint_version, "The checkpoint '", path,
          "' cannot be read: it has format version ", version,
          ", but this lirk reads up to version ", checkpoint_version, ".");
}

std::uint32_t CheckpointReader::read_header(const Communicator &comm)
{
  const std::uint64_t size = file->size();
  std::string bytes(checkpoint_start_size, '\0');
  damaged_unless(size >= bytes.size() + 4, "it is no lirk checkpoint");
  file->read(0, bytes);
  ByteReader read{bytes};
  damaged_unless(read.take(checkpoint_magic.size()) == checkpoint_magic,
                 "it is no lirk checkpoint");
  std::uint32_t version = 0;
  std::uint64_t header_size = 0;
  read(version, header_size);
  if (version == 1)
    old.emplace(read_whole_file(path));
  else if (version != checkpoint_version && comm.rank() == 0)
    verify_whole_file();
  if (version != checkpoint_version)
    return version;

  damaged_unless(header_size < std::min<std::uint64_t>(size, 1U << 31), "it ends too early");
  bytes.resize(header_size);
  file->read(0, bytes);
  contents = decode_header(bytes);
  offsets = {header_size};
  for (const StoredBlock &block : contents.blocks)
    offsets.push_back(offsets.back() + block.n_bytes);
  std::string end(4, '\0');
  damaged_unless(offsets.back() + end.size() <= size, "it ends too early");
  damaged_unless(offsets.back() + end.size() == size, "it goes on after its last cell");
  file->read(offsets.back(), end);
  damaged_unless(end == encode_end(bytes, contents.blocks), "its checksum does not match");
  return version;
}

void CheckpointReader::verify_whole_file() const
{
  const std::uint64_t size = file->size() - 4;
  std::string bytes;
  std::uint32_t crc = 0;
  for (std::uint64_t done = 0; done < size; done += bytes.size()) {
    bytes.resize(std::min<std::uint64_t>(size - done, 1U << 20));
    file->read(done, bytes);
    crc = checksum(crc, bytes);
  }
  bytes.resize(4);
  file->read(size, bytes);
  damaged_unless(bytes == to_bytes(crc), "its checksum does not match");
}

void CheckpointReader::read_block(const std::size_t b, std::string &bytes) const
{
  bytes.resize(contents.blocks[b].n_bytes);
  file->read(offsets[b], bytes);
  damaged_unless(checksum(0, bytes) == contents.blocks[b].checksum, "its checksum does not match");
}

void CheckpointReader::visit_cells_at(const std::vector<Place> &places,
                                      const StoredBlock::Kind kind, const double margin,
                                      const Visitor &visit) const
{
  std::vector<std::size_t> blocks;
  std::vector<Bounds> boxes;
  for (std::size_t b = 0; b < contents.blocks.size(); ++b)
    if (contents.blocks[b].kind == kind) {
      blocks.push_back(b);
      boxes.push_back(contents.blocks[b].bounds.widened(margin));
    }
  std::vector<std::vector<unsigned int>> within(blocks.size());
  visit_enclosing(
      boxes, places.size(), [&](const std::size_t i) { return places[i]; },
      [&](const std::size_t i, const std::size_t b) { within[b].push_back(i); });

  std::string bytes;
  std::vector<StoredCell> cells;
  for (std::size_t b = 0; b < blocks.size(); ++b) {
    const std::vector<unsigned int> chosen = std::move(within[b]);
    if (chosen.empty())
      continue;
    naming_damage([&] {
      read_block(blocks[b], bytes);
      decode_block(bytes, contents, contents.blocks[blocks[b]], cells);
    });
    boxes.clear();
    for (const StoredCell &cell : cells)
      boxes.push_back(cell.bounds().widened(margin));
    visit_enclosing(
        boxes, chosen.size(), [&](const std::size_t k) { return places[chosen[k]]; },
        [&](const std::size_t k, const std::size_t c) { visit(chosen[k], cells[c]); });
  }
}
} // namespace lirk::internal
