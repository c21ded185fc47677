#include "ginzburg_landau.h"

int main(int argc, char **argv)
{
  GinzburgLandau equation;
  return lirk::run_program(equation, argc, argv);
}
