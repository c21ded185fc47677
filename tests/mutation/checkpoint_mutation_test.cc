#include "base/files.h"
#include "checkpoint/bytes.h"
#include "checkpoint/reader.h"
#include "mutate.h"

#include <gtest/gtest.h>
#include <unistd.h>

namespace
{
using namespace lirk::internal;

/// Run @p read on many changed copies, and expect that it both accepts and refuses some.
template <typename Read>
void expect_no_crash(const std::string &bytes, const std::size_t header_size, const Read &read)
{
  std::mt19937 random(7);
  unsigned int n_read = 0, n_refused = 0;
  for (unsigned int i = 0; i < 2000; ++i) {
    // Half of the changes go to the header, where the sizes are.
    const std::size_t n = i % 2 == 0 ? header_size : bytes.size();
    try {
      read(lirk::testing::mutate(bytes.substr(0, n), random) + bytes.substr(n));
      ++n_read;
    } catch (const lirk::Exception &) {
      ++n_refused;
    }
  }
  EXPECT_GT(n_read, 0U);
  EXPECT_GT(n_refused, 0U);
}

std::string scratch_checkpoint()
{
  return ::testing::TempDir() + "lirk-mutated-checkpoint-" + std::to_string(getpid());
}
} // namespace

TEST(CheckpointMutation, all_damage_is_noticed_on_opening)
{
  const std::string path = scratch_checkpoint();
  std::mt19937 random(7);
  for (const std::string version : {"1", "2"}) {
    const std::string whole =
        read_whole_file(LIRK_SOURCE_DIR "/tests/data/version_" + version + "/adaptive/checkpoint");
    write_file(path, whole);
    ASSERT_NO_THROW(CheckpointReader(path, Communicator()));
    for (unsigned int i = 0; i < 1500; ++i) {
      const std::size_t n = i % 2 == 0 ? 1000 : whole.size();
      const std::string damaged =
          lirk::testing::mutate(whole.substr(0, n), random) + whole.substr(n);
      if (damaged != whole) {
        write_file(path, damaged);
        EXPECT_THROW(CheckpointReader(path, Communicator()), lirk::ExcFileFailed);
      }
    }
  }
  std::remove(path.c_str());
}

TEST(CheckpointMutation, version_1_with_a_matching_checksum_causes_no_crash)
{
  const std::string whole = read_whole_file(LIRK_SOURCE_DIR "/tests/data/version_1/checkpoint");
  expect_no_crash(whole.substr(0, whole.size() - 4), 400, [](const std::string &body) {
    const Version1 contents(body + to_bytes(checksum(0, body)));
    std::vector<double> values;
    for (const char *children : {"", "\1\2", "\3\3\3"})
      if (contents.read_cell({0, children}, values)) {
        EXPECT_EQ(values.size(), contents.dofs_per_cell * contents.header.values_per_node());
      }
  });
}

TEST(CheckpointMutation, version_2_with_matching_checksums_causes_no_crash)
{
  const std::string whole =
      read_whole_file(LIRK_SOURCE_DIR "/tests/data/version_2/adaptive/checkpoint");
  std::uint64_t size = 0;
  ByteReader{std::string_view(whole).substr(12)}(size);
  const std::string path = scratch_checkpoint();
  std::size_t n_visits = 0;
  expect_no_crash(whole.substr(0, whole.size() - 4), size, [&](const std::string &changed) {
    ByteReader read{changed};
    CheckpointHeader header = decode_header(read.take(size));
    std::string body;
    for (StoredBlock &block : header.blocks) {
      const std::string_view bytes = read.take(block.n_bytes);
      block.checksum = checksum(0, bytes);
      body += bytes;
    }
    write_file(path, encode(header) + body + encode_end(encode(header), header.blocks));
    const CheckpointReader file(path, Communicator());
    for (const auto kind : {StoredBlock::active, StoredBlock::refined})
      file.visit_cells_at({{0.1, 0, 0}, {-7, 0, 0}}, kind, 0.1, [&](auto, const StoredCell &cell) {
        EXPECT_EQ(cell.values.size(), cell.nodes.size() * header.values_per_node());
        ++n_visits;
      });
  });
  EXPECT_GT(n_visits, 0U);
  std::remove(path.c_str());
}
