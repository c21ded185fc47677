#include "input/text_file.h"

#include "base/message.h"

#include <iconv.h>

#include <algorithm>
#include <cerrno>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <fstream>
#include <optional>
#include <string_view>

namespace lirk::internal
{
namespace
{
std::string read_regular_file(const std::string &path, const std::size_t max_bytes)
{
  // Opening a pipe would block, so look at the type first.
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  require(status.type() != std::filesystem::file_type::not_found, path, ": there is no such file");
  require(!error, path, ": cannot be read: ", error.message());
  require(!is_directory(status), path, ": this is a directory, not a file");
  require(is_regular_file(status), path, ": this is a pipe or a device, not a regular file");

  std::ifstream in(path, std::ios::binary);
  if (!in)
    throw ExcInvalidInput(text(path, ": cannot be read: ", std::strerror(errno)));
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  require(!error, path, ": cannot be read: ", error.message());
  require(size <= max_bytes, path, ": the file has ", size, " bytes; the limit is ", max_bytes);
  std::string bytes(size, '\0');
  in.read(bytes.data(), static_cast<std::streamsize>(size));
  require(in.good(), path, ": cannot be read to its end");
  return bytes;
}

/// Nothing if @p bytes are not valid in the encoding.
std::optional<std::string> convert_to_utf8(std::string bytes, const char *encoding)
{
  iconv_t converter = iconv_open("UTF-8", encoding);
  if (reinterpret_cast<std::intptr_t>(converter) == -1)
    return std::nullopt;
  std::string utf8(3 * bytes.size(), '\0');
  char *in = bytes.data();
  char *out = utf8.data();
  std::size_t n_unread = bytes.size();
  std::size_t n_free = utf8.size();
  iconv(converter, &in, &n_unread, &out, &n_free);
  iconv_close(converter);
  if (n_unread > 0)
    return std::nullopt;
  utf8.resize(utf8.size() - n_free);
  return utf8;
}

/// Known by the byte-order mark, or by the zeros that go with a first character in ASCII.
const char *wide_encoding(const std::string &bytes)
{
  if (bytes.size() < 4)
    return nullptr;
  const std::string_view first(bytes.data(), 2);
  if (bytes[0] == 0 && bytes[1] == 0)
    return "UTF-32BE";
  if (bytes[2] == 0 && bytes[3] == 0)
    return "UTF-32LE";
  if (first == "\xfe\xff" || bytes[0] == 0)
    return "UTF-16BE";
  if (first == "\xff\xfe" || bytes[1] == 0)
    return "UTF-16LE";
  return nullptr;
}

/// Each line is decoded by itself, since files are pieced together in several editors.
std::string line_as_utf8(const std::string &line)
{
  if (std::any_of(line.begin(), line.end(), [](const unsigned char c) { return c > 127; }))
    for (const char *encoding : {"UTF-8", "WINDOWS-1252", "ISO-8859-1"})
      if (const auto utf8 = convert_to_utf8(line, encoding))
        return *utf8;
  return line;
}
} // namespace

std::string read_text_file(const std::string &path, const std::size_t max_bytes)
{
  std::string bytes = read_regular_file(path, max_bytes);
  if (const char *encoding = wide_encoding(bytes)) {
    const auto utf8 = convert_to_utf8(bytes, encoding);
    if (!utf8)
      throw ExcInvalidInput(text(path, ": this is not a text file, or it is damaged ", encoding));
    bytes = *utf8;
  }
  require(bytes.find('\0') == std::string::npos, path,
          ": this is not a text file: it has zero bytes in it");
  if (bytes.compare(0, 3, "\ufeff") == 0)
    bytes.erase(0, 3);
  // DOS tools end a file with Ctrl-Z.
  if (!bytes.empty() && bytes.back() == '\x1a')
    bytes.pop_back();

  std::string result;
  for (std::size_t begin = 0; begin < bytes.size();) {
    const std::size_t end = std::min(bytes.find_first_of("\r\n", begin), bytes.size());
    result += line_as_utf8(bytes.substr(begin, end - begin));
    result += '\n';
    // CR CR LF is what a second conversion to Windows line ends leaves.
    if (bytes.compare(end, 3, "\r\r\n") == 0)
      begin = end + 3;
    else
      begin = end + (bytes.compare(end, 2, "\r\n") == 0 ? 2 : 1);
  }
  return result;
}
} // namespace lirk::internal
