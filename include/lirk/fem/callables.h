#pragma once

#include <lirk/algebra/fields.h>

#include <deal.II/base/array_view.h>
#include <deal.II/base/function.h>
#include <deal.II/base/point.h>
#include <deal.II/fe/component_mask.h>
#include <deal.II/lac/vector.h>

#include <functional>
#include <memory>
#include <type_traits>
#include <typeinfo>
#include <vector>

namespace lirk
{
/// Where the locally owned unknowns are, in the order of the rows of a Fields object.
template <int dim>
struct Nodes {
  /// The support point of each unknown.
  std::vector<dealii::Point<dim>> points;
  /// The component of each unknown.
  std::vector<unsigned int> components;
  /// The number of components.
  unsigned int n_components = 1;
  /**
   * Entry i * n_components + c is the row of component c at the point of row i. If that component
   * has no unknown there, it is a row beyond the owned ones, which the fields that a Multiplier
   * gets have.
   */
  std::vector<unsigned int> siblings;
};

/**
 * A function of the solution's values: the multiplier N in u_t = L u + N(u) u + f(u), or the source
 * f. Any of these callables converts to it:
 *
 * - `N(u)` or `N(u, x, t)`, with `u` a Number;
 * - `N(u, x, t, component)` for a system, with `u` a `dealii::ArrayView<const Number>` of all
 *   components at the point `x`;
 * - `void N(nodes, u, times, gamma)`, a WholeField, for a nonlocal N or one that works in batches.
 *
 * It is called from one thread only, and its loop over the unknowns is compiled with it.
 */
template <int dim, typename Number>
class Multiplier
{
public:
  /// Sets gamma(i, k) for all rows, from the field k of u at times[k]. It is called on all ranks.
  using WholeField = std::function<void(const Nodes<dim> &nodes, const Fields<Number> &u,
                                        const std::vector<double> &times, Fields<Number> &gamma)>;

  /// Zero.
  Multiplier() = default;

  /// Wrap @p function.
  template <typename Function,
            std::enable_if_t<!std::is_same_v<std::decay_t<Function>, Multiplier>, int> = 0>
  Multiplier(Function function)
  {
    using Point = dealii::Point<dim>;
    using Components = dealii::ArrayView<const Number>;
    if constexpr (std::is_invocable_v<Function &, Number>)
      evaluate = at_each_node([function](auto &, auto &u, auto i, auto k, double) mutable {
        return function(u(i, k));
      });
    else if constexpr (std::is_invocable_v<Function &, Number, Point, double>) {
      takes_time = true;
      evaluate = at_each_node([function](auto &nodes, auto &u, auto i, auto k, double t) mutable {
        return function(u(i, k), nodes.points[i], t);
      });
    } else if constexpr (std::is_invocable_r_v<Number, Function &, Components, Point, double,
                                               unsigned int>) {
      takes_time = true;
      evaluate = at_each_node([function, values = std::vector<Number>()](
                                  auto &nodes, auto &u, auto i, auto k, double t) mutable {
        values.resize(nodes.n_components);
        for (unsigned int c = 0; c < nodes.n_components; ++c)
          values[c] = u(nodes.siblings[i * nodes.n_components + c], k);
        return function(Components(values.data(), values.size()), nodes.points[i], t,
                        nodes.components[i]);
      });
    } else
      evaluate = function;
  }

  /// The callable in its most general form; empty for zero.
  WholeField evaluate;
  /// @cond
  bool takes_time = false;
  /// @endcond

private:
  template <typename Kernel>
  static WholeField at_each_node(Kernel kernel)
  {
    return [kernel](const Nodes<dim> &nodes, const Fields<Number> &u,
                    const std::vector<double> &times, Fields<Number> &gamma) mutable {
      const unsigned int n_fields = u.n_fields();
      for (std::size_t i = 0; i < u.n_rows(); ++i)
        for (unsigned int k = 0; k < n_fields; ++k)
          gamma(i, k) = kernel(nodes, u, i, k, times[k]);
    };
  }
};

namespace internal
{
template <int dim, typename Range>
std::true_type points_to_function(const dealii::Function<dim, Range> *);
std::false_type points_to_function(const void *);

/// Whether Type derives from a `dealii::Function`.
template <typename Type>
constexpr bool is_function_object =
    decltype(internal::points_to_function(std::declval<std::decay_t<Type> *>()))::value;

/// The values of one component at a time. The time of @p function is put back.
template <int dim, typename Range, typename Number>
void evaluate_function(const dealii::Function<dim, Range> &function,
                       const std::vector<dealii::Point<dim>> &points, const double time,
                       const unsigned int component, std::vector<Number> &values)
{
  static_assert(std::is_convertible_v<Range, Number>,
                "The Function is complex, but the unknowns are real.");
  struct Clock {
    dealii::Function<dim, Range> &function;
    double before;
    ~Clock() { function.set_time(before); }
  } const clock{const_cast<dealii::Function<dim, Range> &>(function), function.get_time()};
  clock.function.set_time(time);

  // These are the calls that end at whichever members a derived class overrides.
  if (function.n_components == 1) {
    std::vector<Range> scalars(points.size());
    function.value_list(points, scalars);
    std::copy(scalars.begin(), scalars.end(), values.begin());
    return;
  }
  std::vector<dealii::Point<dim>> point(1);
  std::vector<dealii::Vector<Range>> vector(1, dealii::Vector<Range>(function.n_components));
  for (std::size_t i = 0; i < points.size(); ++i) {
    point[0] = points[i];
    function.vector_value_list(point, vector);
    values[i] = vector[0][component];
  }
}
} // namespace internal

/**
 * Data that depend on space and time: a forcing or a boundary value. These convert to it:
 *
 * - a number, and the callables `f(x, t)`, `f(x, t, component)` and a Batch;
 * - a real or complex `dealii::Function`, with one component or with one for each of the element.
 *   lirk calls its `set_time()`. It is copied like a callable if its class allows that, and must
 *   otherwise outlive the operator;
 * - `{data, mask}`, for only those components that a `dealii::ComponentMask` selects.
 */
template <int dim, typename Number>
class Source
{
public:
  /// Sets values[i] to the value of one component at points[i].
  using Batch = std::function<void(const std::vector<dealii::Point<dim>> &points, double time,
                                   unsigned int component, std::vector<Number> &values)>;

  /// No data.
  Source() = default;

  /// Wrap a callable.
  template <typename Function, std::enable_if_t<!std::is_same_v<std::decay_t<Function>, Source> &&
                                                    !internal::is_function_object<Function>,
                                                int> = 0>
  Source(Function function)
  {
    if constexpr (std::is_constructible_v<Batch, Function>)
      evaluate = function;
    else if constexpr (std::is_arithmetic_v<Function> || std::is_same_v<Function, Number>)
      evaluate = [function](auto &, double, unsigned int, std::vector<Number> &values) {
        std::fill(values.begin(), values.end(), Number(function));
      };
    else {
      constexpr bool is_scalar = std::is_invocable_v<Function &, dealii::Point<dim>, double>;
      n_components = is_scalar ? 1 : 0;
      evaluate = [function](const std::vector<dealii::Point<dim>> &points, const double time,
                            [[maybe_unused]] const unsigned int component,
                            std::vector<Number> &values) mutable {
        for (std::size_t i = 0; i < points.size(); ++i)
          if constexpr (is_scalar)
            values[i] = function(points[i], time);
          else
            values[i] = function(points[i], time, component);
      };
    }
  }

  /// Wrap a `dealii::Function`.
  template <typename Function, std::enable_if_t<internal::is_function_object<Function>, long> = 0>
  Source(Function &&function) : n_components(function.n_components)
  {
    using Class = std::decay_t<Function>;
    constexpr bool can_keep = std::is_constructible_v<Class, Function>;
    static_assert(
        can_keep || std::is_lvalue_reference_v<Function>,
        "This Function cannot be copied, so it needs a name and must outlive the operator.");
    std::shared_ptr<const Class> pointer(std::shared_ptr<void>(), &function);
    if constexpr (can_keep)
      if (typeid(function) == typeid(Class))
        pointer = std::make_shared<Class>(std::forward<Function>(function));
    evaluate = [pointer](const std::vector<dealii::Point<dim>> &points, const double time,
                         const unsigned int component, std::vector<Number> &values) {
      internal::evaluate_function(*pointer, points, time, component, values);
    };
  }

  /// The @p data for some of the components only.
  Source(Source data, const dealii::ComponentMask &components) : Source(std::move(data))
  {
    mask = components;
  }

  /// The callable in its most general form; empty for no data.
  Batch evaluate;
  /// The components that have these data; by default all.
  dealii::ComponentMask mask;
  /// The number of components that the data tell apart, or 0 for any number.
  unsigned int n_components = 0;
};
} // namespace lirk
