/* A proportional-integral controller that holds the first probe's u at a target. It prints a command for each field.
 *
 *   eddyline live SOURCE --probe X,Y --publish - | controller_c TARGET
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const double kProportional = 0.5;
static const double kIntegral = 2; /* 1/s */
static const double kLimit = 10;   /* of the actuator. The integral stops there too, so that it does not wind up. */
static const double kLeastValid = 0.5;

/* The number after the first such key in `text`, which may be NULL. It is NaN if that is null or missing. */
static double number_at(const char* text, const char* key) {
  const char* found = text != NULL ? strstr(text, key) : NULL;
  if (found == NULL) return NAN;
  const char* start = found + strlen(key);
  char* end = NULL;
  const double value = strtod(start, &end);
  return end > start ? value : NAN;
}

static double limited(double value) { return value < -kLimit ? -kLimit : value > kLimit ? kLimit : value; }

int main(int argc, char** argv) {
  const double target = argc == 2 ? number_at(argv[1], "") : NAN;
  if (isnan(target)) {
    fputs("usage: controller_c TARGET\n", stderr);
    return 2;
  }
  double integral = 0;
  double command = 0;
  double last_time = NAN;
  char line[4097]; /* no published line is longer */
  while (fgets(line, sizeof line, stdin) != NULL) {
    const char* probe = strstr(line, "\"probes\":");
    const double time = number_at(line, "\"time\":");
    if (number_at(probe, "\"valid\":") >= kLeastValid) { /* else the command is held */
      const double error = target - number_at(probe, "\"u\":");
      const double interval = isnan(last_time) ? 0 : time - last_time; /* it spans any missed fields */
      integral = limited(integral + kIntegral * error * interval);
      command = limited(kProportional * error + integral);
    }
    last_time = time;
    printf("%.0f %.4f\n", number_at(line, "\"frame\":"), command); /* drive the actuator here */
    if (fflush(stdout) != 0) return 1;
  }
  return 0;
}
