#include "input/expression_evaluators.h"

#include "base/message.h"
#include "input/expression_syntax.h"
#include "input/typed_text.h"

#include <muParser.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <type_traits>

namespace lirk::internal
{
namespace
{
constexpr std::size_t points_per_block = 256;
constexpr std::size_t max_block_levels = 32;

/// Older versions of muParser keep their bytecode private.
template <typename Parser, typename = void>
constexpr bool shows_bytecode = false;
template <typename Parser>
constexpr bool shows_bytecode<
    Parser,
    std::void_t<decltype(std::declval<Parser>().GetByteCode().GetBase()->Fun.cb._pRawFun)>> = true;

const ExpressionFunction *function_of_command(const mu::ECmdCode command)
{
  // Both branches of c ? a : b are evaluated, which leaves the arguments of if(c, a, b).
  static const std::map<mu::ECmdCode, std::string> names = {
      {mu::cmADD, "+"},   {mu::cmSUB, "-"},  {mu::cmMUL, "*"},   {mu::cmDIV, "/"},
      {mu::cmLT, "<"},    {mu::cmGT, ">"},   {mu::cmLE, "<="},   {mu::cmGE, ">="},
      {mu::cmEQ, "=="},   {mu::cmNEQ, "!="}, {mu::cmLAND, "&&"}, {mu::cmLOR, "||"},
      {mu::cmENDIF, "if"}};
  const auto found = names.find(command);
  return found == names.end() ? nullptr : find_expression_function(found->second);
}

const ExpressionFunction *function_at_address(void (*const address)())
{
  const auto matches = [&](const auto f) { return reinterpret_cast<void (*)()>(f) == address; };
  for (const ExpressionFunction &function : expression_functions())
    if (std::visit(matches, function.at_point))
      return &function;
  return nullptr;
}

void define_operators(mu::Parser &parser)
{
  const auto at_point = [](const char *name) { return find_expression_function(name)->at_point; };
  parser.ClearInfixOprt();
  parser.DefineInfixOprt("-", std::get<ExpressionFunction::Unary>(at_point("-x")));
  parser.DefineInfixOprt("+", std::get<ExpressionFunction::Unary>(at_point("+x")));
  parser.DefineOprt(muparser_power_symbol, std::get<ExpressionFunction::Binary>(at_point("pow")),
                    mu::prPOW, mu::oaRIGHT);
}
} // namespace

template <typename Parser>
bool BlockEvaluator::read_bytecode([[maybe_unused]] const Parser &parser,
                                   [[maybe_unused]] const double *variables)
{
  std::size_t depth = 0;
  if constexpr (shows_bytecode<Parser>) {
    for (const auto *token = parser.GetByteCode().GetBase(); token->Cmd != mu::cmEND; ++token) {
      if (token->Cmd == mu::cmVAL) {
        instructions.push_back({depth++, nullptr, std::nullopt, token->Val.data2});
      } else if (token->Cmd == mu::cmVAR) {
        instructions.push_back({depth++, nullptr, token->Val.ptr - variables, 0});
      } else if (token->Cmd != mu::cmIF && token->Cmd != mu::cmELSE) {
        const bool is_call = token->Cmd == mu::cmFUNC;
        const ExpressionFunction *function =
            is_call ? function_at_address(token->Fun.cb._pRawFun) : function_of_command(token->Cmd);
        if (function == nullptr || !function->on_block)
          return false;
        // muParser negates the number of arguments of a variadic function.
        const bool is_variadic = is_call && token->Fun.argc < 0;
        const std::size_t n_arguments = is_variadic ? 2 : function->at_point.index() + 1;
        for (int n_calls = is_variadic ? -token->Fun.argc - 1 : 1; n_calls > 0; --n_calls) {
          if (depth < n_arguments)
            return false;
          depth -= n_arguments;
          instructions.push_back({depth++, &function->on_block, std::nullopt, 0});
        }
      }
      if (depth > max_block_levels)
        return false;
    }
  }
  return depth == 1;
}

std::optional<BlockEvaluator> BlockEvaluator::translate(const mu::Parser &parser,
                                                        const double *variables)
{
  BlockEvaluator evaluator;
  if (parser.GetVersion(mu::pviBRIEF).compare(0, 4, "2.3.") == 0 &&
      evaluator.read_bytecode(parser, variables))
    return evaluator;
  return std::nullopt;
}

void BlockEvaluator::evaluate(const std::size_t n, const Expression::Column *columns,
                              double *result, const std::size_t result_stride) const
{
  std::array<BlockOperand, max_block_levels> stack;
  std::array<std::array<double, points_per_block>, max_block_levels> storage;
  for (std::size_t first = 0; first < n; first += points_per_block) {
    const std::size_t size = std::min(points_per_block, n - first);
    for (const Instruction &instruction : instructions) {
      BlockOperand &operand = stack[instruction.level];
      double *out = storage[instruction.level].data();
      if (instruction.kernel != nullptr) {
        (*instruction.kernel)(&operand, out, size);
      } else if (instruction.variable) {
        const auto [data, stride] = columns[*instruction.variable];
        operand = {stride > 1 ? out : data + first * stride, stride == 0};
        for (std::size_t i = 0; stride > 1 && i < size; ++i)
          out[i] = data[(first + i) * stride];
      } else {
        operand = {&instruction.number, true};
      }
    }
    const auto [values, uniform] = stack[0];
    const std::size_t step = uniform ? 0 : 1;
    if (step == 1 && result_stride == 1)
      std::copy_n(values, size, result + first);
    else
      for (std::size_t i = 0; i < size; ++i)
        result[(first + i) * result_stride] = values[i * step];
  }
}

PointEvaluator::PointEvaluator(const std::string &formula,
                               const std::vector<std::string> &variables,
                               const Constants &constants)
    : parser(std::make_unique<mu::Parser>()), values(variables.size())
{
  Constants numbers = constants;
  numbers.emplace("pi", std::acos(-1.));
  std::vector<std::string> known = variables;
  for (const auto &number : numbers)
    known.push_back(number.first);
  const CheckedFormula checked = check_formula(formula, known);

  try {
    // The optimizer expands (x - a)/b, which then is not zero at x = a.
    parser->EnableOptimizer(false);
    parser->ClearFun();
    parser->ClearConst();
    define_operators(*parser);
    for (const std::string &name : checked.names) {
      const std::size_t index =
          std::find(variables.begin(), variables.end(), name) - variables.begin();
      if (index < variables.size()) {
        parser->DefineVar(name, &values[index]);
        used.push_back(index);
      } else if (numbers.count(name) > 0) {
        parser->DefineConst(name, numbers[name]);
      } else {
        std::visit([&](const auto f) { parser->DefineFun(name, f); },
                   find_expression_function(name)->at_point);
      }
    }
    parser->SetExpr(checked.spelling);
    // muParser parses on the first evaluation.
    parser->Eval();
  } catch (const mu::ParserError &error) {
    const bool is_conditional =
        error.GetCode() == mu::ecMISSING_ELSE_CLAUSE || error.GetCode() == mu::ecMISPLACED_COLON;
    throw ExcInvalidInput(text(in_quotes(formula), " is not a valid expression: ",
                               is_conditional ? "each '?' needs one ':'" : error.GetMsg()));
  }
}

PointEvaluator::~PointEvaluator() = default;

std::optional<BlockEvaluator> PointEvaluator::for_blocks() const
{
  return BlockEvaluator::translate(*parser, values.data());
}

void PointEvaluator::evaluate(const std::size_t n, const Expression::Column *columns,
                              double *result, const std::size_t result_stride) const
{
  const std::lock_guard<std::mutex> lock(mutex);
  for (std::size_t i = 0; i < n; ++i) {
    for (const std::size_t v : used)
      values[v] = columns[v].data[i * columns[v].stride];
    result[i * result_stride] = parser->Eval();
  }
}
} // namespace lirk::internal
