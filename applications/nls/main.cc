#include "schroedinger.h"

int main(int argc, char **argv)
{
  Schroedinger equation;
  return lirk::run_program(equation, argc, argv);
}
