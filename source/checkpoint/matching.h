#pragma once

#include "checkpoint/format.h"

// Whether a cell of a mesh is a stored one, judged from places alone.
namespace lirk::internal
{
Place mean_of(const std::vector<Place> &places);

/// The distance below which two places in a cell with these @p corners are the same.
double tolerance_within(const std::vector<Place> &corners);

/// Whether the cells have the same corners. Then own.corners[i] is stored.corners[order[i]].
bool match_corners(const StoredCell &own, const StoredCell &stored,
                   std::array<unsigned int, 8> &order);

/// The node of a @p stored cell that has this place and component, or else their count. The search
/// starts at @p guess.
std::size_t find_node(const StoredCell &stored, const StoredElement &element, const Place &place,
                      unsigned int component, double tolerance, std::size_t guess);
} // namespace lirk::internal
