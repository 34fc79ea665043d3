/* Encodes a gradient, and decodes it at half its size. */
#include <mlic.h>
#include <stdio.h>
#include <stdlib.h>

static void check(mlic_result result) {
  if (result != MLIC_OK) {
    fprintf(stderr, "%s\n", mlic_last_error());
    exit(1);
  }
}

int main(void) {
  static uint8_t rgb[96][128][3];
  for (int y = 0; y < 96; y++)
    for (int x = 0; x < 128; x++)
      rgb[y][x][0] = rgb[y][x][2] = (uint8_t)(x + y);

  mlic_codec *codec;
  check(mlic_codec_create(NULL, &codec));

  mlic_layout layout = {.width = 128, .height = 96, .format = MLIC_RGB8};
  mlic_encode_options encoding = {.goal = MLIC_GOAL_QUALITY, .target = 60};
  uint8_t *file;
  size_t size;
  check(mlic_encode(codec, rgb, sizeof rgb, &layout, &encoding, &file, &size));

  mlic_decode_options half = {.downscale = 2};
  mlic_info info;
  check(mlic_identify(codec, file, size, &half, &info));
  uint8_t *pixels = malloc(info.pixel_bytes);
  check(mlic_decode(codec, file, size, &half, pixels, info.pixel_bytes, &info.layout, NULL));
  printf("%zu bytes, %dx%d\n", size, info.layout.width, info.layout.height);

  free(pixels);
  mlic_free(file);
  mlic_codec_destroy(codec);
}
