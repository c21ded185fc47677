#include "mesh/formats/scanner.h"

#include "base/message.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <utility>

namespace lirk::internal
{
namespace
{
constexpr const char *scanned_white_space = " \t\r\n\f\v";

template <typename Number>
bool is_whole_number(const std::string_view digits, Number &value)
{
  const char *const end = digits.data() + digits.size();
  const bool has_plus = !digits.empty() && digits[0] == '+';
  const auto result = std::from_chars(digits.data() + (has_plus ? 1 : 0), end, value);
  return result.ec == std::errc() && result.ptr == end;
}

/// Fortran's 1D-3, and numbers that are too small for a double.
bool is_unusual_real(const std::string_view digits, double &value)
{
  std::string usual = upper_case(digits);
  std::replace(usual.begin(), usual.end(), 'D', 'E');
  long double wide = 0;
  if (is_whole_number(usual, value))
    return true;
  value = 0;
  return is_whole_number(usual, wide) && std::abs(wide) < 1;
}
} // namespace

std::string without_byte_order_mark(std::string bytes)
{
  if (bytes.compare(0, 3, "\xEF\xBB\xBF") == 0)
    return bytes.substr(3);
  const bool little_endian = bytes.compare(0, 2, "\xFF\xFE") == 0;
  if (!little_endian && bytes.compare(0, 2, "\xFE\xFF") != 0)
    return bytes;

  std::string utf8;
  for (std::size_t i = 2; i + 1 < bytes.size(); i += 2) {
    const unsigned int first = static_cast<unsigned char>(bytes[i]);
    const unsigned int second = static_cast<unsigned char>(bytes[i + 1]);
    const unsigned int code = little_endian ? second << 8 | first : first << 8 | second;
    const unsigned int n_trailing = code < 0x80 ? 0 : code < 0x800 ? 1 : 2;
    constexpr std::array<unsigned int, 3> lead = {0, 0xC0, 0xE0};
    utf8 += static_cast<char>(lead[n_trailing] | code >> (6 * n_trailing));
    for (unsigned int k = n_trailing; k-- > 0;)
      utf8 += static_cast<char>(0x80 | ((code >> (6 * k)) & 0x3F));
  }
  return utf8;
}

std::string printable(const std::string_view word)
{
  std::string shown(word.substr(0, 30));
  std::replace_if(
      shown.begin(), shown.end(), [](const char c) { return c < ' ' || c > '~'; }, '?');
  return shown;
}

std::string upper_case(const std::string_view word)
{
  std::string result(word);
  for (char &c : result)
    c = c >= 'a' && c <= 'z' ? static_cast<char>(c - 'a' + 'A') : c;
  return result;
}

std::string_view trimmed(std::string_view words)
{
  words.remove_prefix(std::min(words.find_first_not_of(scanned_white_space), words.size()));
  return words.substr(0, words.find_last_not_of(scanned_white_space) + 1);
}

std::vector<std::string_view> split_fields(std::string_view line, const char *separators)
{
  std::vector<std::string_view> fields;
  while (!line.empty()) {
    const std::size_t end = std::min(line.find_first_of(separators), line.size());
    if (const std::string_view field = trimmed(line.substr(0, end)); !field.empty())
      fields.push_back(field);
    line.remove_prefix(std::min(end + 1, line.size()));
  }
  return fields;
}

bool starts_with(const std::string_view words, const std::string_view start)
{
  return words.substr(0, start.size()) == start;
}

Scanner::Scanner(std::string bytes, std::string origin)
    : bytes(without_byte_order_mark(std::move(bytes))), origin(std::move(origin))
{
}

bool Scanner::at_end()
{
  position = std::min(bytes.find_first_not_of(scanned_white_space, position), bytes.size());
  return position == bytes.size();
}

std::string_view Scanner::peek() const
{
  const std::size_t start =
      std::min(bytes.find_first_not_of(scanned_white_space, position), bytes.size());
  return std::string_view(bytes).substr(start,
                                        bytes.find_first_of(scanned_white_space, start) - start);
}

std::string_view Scanner::word()
{
  if (at_end())
    fail_at_end();
  const std::string_view found = peek();
  position += found.size();
  last_read = position;
  return found;
}

std::string_view Scanner::line()
{
  if (n_bytes_left() == 0)
    fail_at_end();
  const std::size_t start = position;
  last_read = std::min(bytes.find_first_of("\r\n", start), bytes.size());
  position = std::min(last_read + (bytes.compare(last_read, 2, "\r\n") == 0 ? 2 : 1), bytes.size());
  return trimmed(std::string_view(bytes).substr(start, last_read - start));
}

void Scanner::skip_past(const std::string_view mark)
{
  const std::size_t start = bytes.find(mark, position);
  if (start == std::string::npos)
    fail_at_end();
  last_read = position = start + mark.size();
}

std::string_view Scanner::take(const std::size_t n)
{
  if (n > n_bytes_left())
    fail_at_end();
  last_read = position += n;
  return std::string_view(bytes).substr(position - n, n);
}

template <typename Number>
Number Scanner::convert(const std::string_view digits) const
{
  Number value{};
  if (is_whole_number(digits, value))
    return value;
  if constexpr (std::is_floating_point_v<Number>)
    if (is_unusual_real(digits, value))
      return value;
  fail(text("expected ",
            std::is_floating_point_v<Number> ? "a number"
            : std::is_signed_v<Number>       ? "an integer"
                                             : "a count or a tag",
            " but found '", printable(digits), "'"));
}

template double Scanner::convert(std::string_view) const;
template std::int32_t Scanner::convert(std::string_view) const;
template std::int64_t Scanner::convert(std::string_view) const;
template std::uint64_t Scanner::convert(std::string_view) const;

void Scanner::fail(const std::string &cause) const
{
  std::size_t line = 1;
  for (std::size_t i = 0; i < last_read; ++i)
    if (bytes[i] == '\r' || (bytes[i] == '\n' && (i == 0 || bytes[i - 1] != '\r')))
      ++line;
  throw ExcInvalidInput(text(origin, is_binary ? ", byte " : ", line ",
                             is_binary ? last_read : line, ": ", cause, ". ", advice));
}

void Scanner::fail_at_end() const
{
  throw ExcInvalidInput(text(origin, " is truncated",
                             section.empty() ? "" : ": it ends in the section ", printable(section),
                             ". ", advice));
}
} // namespace lirk::internal
