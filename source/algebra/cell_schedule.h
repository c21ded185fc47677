#pragma once

#include "base/threads.h"

#include <algorithm>
#include <vector>

namespace lirk::internal
{
/// Deals cells out to threads so that no two add to one row at the same time.
class CellSchedule
{
public:
  CellSchedule() = default;

  /// @p rows has the local rows of one cell after the other.
  CellSchedule(const std::vector<unsigned int> &rows, const unsigned int n_cell_rows,
               const std::size_t n_local_rows)
  {
    const std::size_t n_cells = rows.size() / n_cell_rows;
    const unsigned int n = n_threads_for(4 * rows.size());
    const auto task_of = [&](const std::size_t cell) { return cell * n / n_cells; };
    std::vector<unsigned char> first_task(n_local_rows, n);
    for (std::size_t e = 0; n > 1 && e < rows.size(); ++e)
      first_task[rows[e]] = std::min<unsigned int>(first_task[rows[e]], task_of(e / n_cell_rows));
    lists.resize(n + 1);
    for (std::size_t cell = 0; cell < n_cells; ++cell) {
      const unsigned int *first = &rows[cell * n_cell_rows], task = task_of(cell);
      const bool alone = n == 1 || std::all_of(first, first + n_cell_rows, [&](const auto row) {
                           return first_task[row] == task;
                         });
      lists[alone ? task : n].push_back(cell);
    }
  }

  unsigned int n_tasks() const { return lists.size() - 1; }

  /// Call work(cells, task) for lists that together have all cells, with task < n_tasks().
  template <typename Work>
  void run(const Work &work) const
  {
    for (const unsigned int first : {0U, n_tasks()})
      run_tasks(first == 0 ? n_tasks() : 1,
                [&](const unsigned int task) { work(lists[first + task], task); });
  }

private:
  /// The cells of each thread share no row with those of another. The last list is the rest.
  std::vector<std::vector<unsigned int>> lists;
};
} // namespace lirk::internal
