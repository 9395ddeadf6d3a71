/* Measures a pair of frames that are in memory, from C. The second is the first moved 3 pixels to the right. */
#include <eddyline/eddyline.h>
#include <stdio.h>

enum { kWidth = 160, kHeight = 128, kShift = 3 };

static int fail(eddyline_engine* engine) {
  fprintf(stderr, "%s\n", eddyline_last_error());
  eddyline_engine_destroy(engine);
  return 1;
}

int main(void) {
  static uint8_t scene[kHeight][kWidth + kShift];
  uint32_t random = 1;
  for (int particle = 0; particle < 1000; ++particle) {
    random = random * 1664525U + 1013904223U;
    const uint32_t x = (random >> 8) % (kWidth + kShift - 1);
    const uint32_t y = (random >> 20) % (kHeight - 1);
    scene[y][x] = scene[y][x + 1] = scene[y + 1][x] = scene[y + 1][x + 1] = (uint8_t)(100 + particle % 150);
  }
  const eddyline_image a = {&scene[0][kShift], EDDYLINE_UINT8, kWidth, kHeight, sizeof scene[0]};
  const eddyline_image b = {&scene[0][0], EDDYLINE_UINT8, kWidth, kHeight, sizeof scene[0]};

  eddyline_piv_options options;
  eddyline_engine* engine = NULL;
  const eddyline_field* field = NULL;
  if (eddyline_piv_options_init(&options, sizeof options) != EDDYLINE_OK) return fail(engine);
  options.preset = EDDYLINE_PRESET_FAST;
  if (eddyline_piv_create(kWidth, kHeight, &options, &engine) != EDDYLINE_OK) return fail(engine);
  if (eddyline_engine_process(engine, &a, &b, &field) != EDDYLINE_OK) return fail(engine);

  const int centre = field->rows / 2 * field->columns + field->columns / 2;
  printf("u = %.1f px, flag %d\n", field->u[centre], field->flag[centre]);
  eddyline_engine_destroy(engine);
  return 0;
}
