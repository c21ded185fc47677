#pragma once

#include <complex>

// NOLINTBEGIN(bugprone-macro-parentheses)
/// Instantiate a class template on <dim, Number> for all dimensions, real and complex.
#define LIRK_INSTANTIATE_CLASS(Class)                                                              \
  template class Class<1, double>;                                                                 \
  template class Class<2, double>;                                                                 \
  template class Class<3, double>;                                                                 \
  template class Class<1, std::complex<double>>;                                                   \
  template class Class<2, std::complex<double>>;                                                   \
  template class Class<3, std::complex<double>>

/// Instantiate a class template on <dim, Number, spacedim> for curves and surfaces.
#define LIRK_INSTANTIATE_ON_SURFACES(Class)                                                        \
  template class Class<1, double, 2>;                                                              \
  template class Class<1, double, 3>;                                                              \
  template class Class<2, double, 3>;                                                              \
  template class Class<1, std::complex<double>, 2>;                                                \
  template class Class<1, std::complex<double>, 3>;                                                \
  template class Class<2, std::complex<double>, 3>

/// Call a macro with each pair of dim and spacedim.
#define LIRK_FOR_ALL_DIMENSIONS(MACRO)                                                             \
  MACRO(1, 1);                                                                                     \
  MACRO(1, 2);                                                                                     \
  MACRO(1, 3);                                                                                     \
  MACRO(2, 2);                                                                                     \
  MACRO(2, 3);                                                                                     \
  MACRO(3, 3)
// NOLINTEND(bugprone-macro-parentheses)
