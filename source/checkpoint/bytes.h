#pragma once

#include <lirk/exceptions.h>

#include <zlib.h>

#include <cstdint>
#include <cstring>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "Checkpoints are little-endian.");

// What all versions of the format share. A record lists its members once, for both directions, in
// a static function members(record, archive).
namespace lirk::internal
{
/// Every version starts with this and its number, and ends with the CRC-32 of all other bytes.
constexpr std::string_view checkpoint_magic = "lirkckpt";

/// Continue the CRC-32 @p crc, which starts at 0.
inline std::uint32_t checksum(const std::uint32_t crc, const std::string_view bytes)
{
  return bytes.empty() ? crc
                       : crc32_z(crc, reinterpret_cast<const Bytef *>(bytes.data()), bytes.size());
}

/// Its message goes on from "The checkpoint is damaged: ".
class Damage : public ExcFileFailed
{
public:
  using ExcFileFailed::ExcFileFailed;
};

inline void damaged_unless(const bool condition, const char *cause)
{
  if (!condition)
    throw Damage(cause);
}

template <typename T, typename = void>
constexpr bool is_record = false;
template <typename T>
constexpr bool is_record<T, std::void_t<typename T::Record>> = true;

struct ByteWriter {
  std::string &bytes;

  template <typename... Values>
  void operator()(const Values &...values)
  {
    (put(values), ...);
  }

  void doubles(const double *values, const std::size_t n)
  {
    if (n > 0)
      bytes.append(reinterpret_cast<const char *>(values), n * sizeof(double));
  }

private:
  template <typename T>
  void put(const T &value)
  {
    if constexpr (is_record<T>)
      T::members(value, *this);
    else
      bytes.append(reinterpret_cast<const char *>(&value), sizeof(T));
  }

  void put(const std::string &value)
  {
    put(static_cast<std::uint32_t>(value.size()));
    bytes += value;
  }

  template <typename T>
  void put(const std::vector<T> &list)
  {
    put(static_cast<std::uint32_t>(list.size()));
    for (const T &entry : list)
      put(entry);
  }
};

struct ByteReader {
  std::string_view rest;

  std::string_view take(const std::size_t n)
  {
    damaged_unless(n <= rest.size(), "it ends too early");
    const std::string_view taken = rest.substr(0, n);
    rest.remove_prefix(n);
    return taken;
  }

  template <typename... Values>
  void operator()(Values &...values)
  {
    (get(values), ...);
  }

  void doubles(double *values, const std::size_t n)
  {
    if (n > 0)
      std::memcpy(values, take(n * sizeof(double)).data(), n * sizeof(double));
  }

private:
  template <typename T>
  void get(T &value)
  {
    if constexpr (is_record<T>)
      T::members(value, *this);
    else
      std::memcpy(&value, take(sizeof(T)).data(), sizeof(T));
  }

  void get(std::string &value)
  {
    std::uint32_t size = 0;
    get(size);
    value = take(size);
  }

  /// The list grows as it is read, so a damaged count cannot claim the memory.
  template <typename T>
  void get(std::vector<T> &list)
  {
    std::uint32_t size = 0;
    get(size);
    for (list.clear(); list.size() < size;)
      get(list.emplace_back());
  }
};

template <typename... Values>
std::string to_bytes(const Values &...values)
{
  std::string bytes;
  ByteWriter{bytes}(values...);
  return bytes;
}
} // namespace lirk::internal
