#include "fem/matrix_watch.h"

#include "algebra/linear_part.h"

namespace lirk::internal
{
MatrixWatch::MatrixWatch(const MatrixView &matrix, const Partition &partition)
    : n_rows(partition.owned().size())
{
  // A group is too small a part of the rows to slow a step down.
  const std::size_t n = partition.n_owned(), group_size = std::clamp<std::size_t>(n / 256, 8, 256);
  const std::size_t n_samples = std::min(n, 8 * group_size);
  n_groups = std::max<std::size_t>(1, n_samples / group_size);
  for (std::size_t i = 0; i < n_samples; ++i) {
    const std::size_t first = i * n / n_samples, length = (i + 1) * n / n_samples - first;
    rows.push_back(partition.to_global(first + std::size_t((noise(i) + 1) / 2 * length)));
  }
  for (const MatrixTerm &term : matrix.terms())
    if (term.append_row) {
      Watched &watched = terms.emplace_back(Watched{term, {}});
      for (unsigned int group = 0; group < n_groups; ++group)
        watched.sums.push_back(sum_of(term, group));
    }
}

MatrixWatch::Sum MatrixWatch::sum_of(const MatrixTerm &term, const unsigned int group)
{
  Sum sum;
  for (std::size_t i = group; i < rows.size(); i += n_groups) {
    entries.clear();
    term.append_row(rows[i], entries);
    for (const auto &[column, entry] : entries) {
      sum.value += noise(1ULL * n_rows * i + column) * entry;
      sum.size += std::abs(entry.real()) + std::abs(entry.imag());
    }
  }
  return sum;
}

bool MatrixWatch::has_changed()
{
  const unsigned int first = n_calls % n_groups;
  const unsigned int end = n_calls == 0 || is_changed ? first + n_groups : first + 1;
  ++n_calls;
  is_changed = false;
  for (const Watched &watched : terms) {
    const GlobalIndex size = watched.term.n_rows();
    if (size == 0 || watched.term.factor == 0.)
      continue;
    is_changed = is_changed || size != n_rows;
    for (unsigned int group = first; group < end && !is_changed; ++group) {
      const Sum now = sum_of(watched.term, group % n_groups);
      is_changed = now.size > 0 &&
                   std::abs(now.value - watched.sums[group % n_groups].value) > 1e-11 * now.size;
    }
  }
  return is_changed;
}
} // namespace lirk::internal
