#pragma once

#include "base/message.h"
#include "mesh/formats/scanner.h"

namespace lirk::internal
{
/// The sections of a Gmsh file, and the types that it calls int, size_t and double.
class GmshInput : public Scanner
{
public:
  using Scanner::Scanner;

  std::int64_t text_integer() { return inner_number<std::int32_t>(); }
  std::int64_t integer() { return is_binary ? decode<std::int32_t>() : text_integer(); }
  double real() { return is_binary ? decode<double>() : inner_number<double>(); }

  std::uint64_t size()
  {
    if (!is_binary)
      return inner_number<std::uint64_t>();
    return short_sizes ? decode<std::uint32_t>() : decode<std::uint64_t>();
  }

  /// Read the byte-order probe of a binary file, whose sizes have @p size_bytes bytes.
  void declare_binary(const std::int64_t size_bytes)
  {
    if (size_bytes != 4 && size_bytes != 8)
      fail(text("the data size is ", size_bytes, ", not 4 or 8"));
    is_binary = true;
    short_sizes = size_bytes == 4;
    start_data();
    const auto probe = decode<std::uint32_t>();
    swaps_bytes = probe == 1U << 24;
    if (probe != 1 && !swaps_bytes)
      fail("the binary header is damaged");
  }

  /// Step over exactly one byte: the data may well start with one that looks like white space.
  void start_data()
  {
    if (is_binary && decode<char>() != '\n')
      fail("the line ends of this binary file have been changed");
  }

  std::string open_section()
  {
    const std::string_view heading = word();
    if (heading[0] != '$')
      fail(text("expected a section such as $MeshFormat but found '", printable(heading), "'",
                heading[0] == '(' ? "; Fluent's .msh files cannot be read" : ""));
    section = heading;
    return section.substr(1);
  }

  void close_section()
  {
    const std::string_view found = word();
    const std::string end = "$End" + section.substr(1);
    if (found == end || found == upper_case(end))
      return;
    if (n_bytes_left() == 0)
      fail_at_end();
    fail(text("expected ", end, " but found '", printable(found), "'"));
  }

  void skip_section()
  {
    do
      skip_past("$End");
    while (word() != section.substr(1));
  }

private:
  /// No file ends with a number.
  template <typename Number>
  Number inner_number()
  {
    const std::string_view digits = word();
    if (n_bytes_left() == 0)
      fail_at_end();
    return convert<Number>(digits);
  }

  bool short_sizes = false;
};
} // namespace lirk::internal
