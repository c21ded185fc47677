#include "heat.h"

int main(int argc, char **argv)
{
  Heat equation;
  return lirk::run_program(equation, argc, argv);
}
