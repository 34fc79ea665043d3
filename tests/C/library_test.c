/* Tests libmlic through its header alone. .ci/embedding runs it under AddressSanitizer.
 * usage: library_test PHOTO.ppm MODEL.mlicw [HASH FILE.mlic]...
 * The photo is 256x192, the model is not a built-in one, and the files are the built-in models' conformance files. */
#include <mlic.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK(condition)                                                                      \
  do {                                                                                        \
    if (!(condition)) {                                                                       \
      fprintf(stderr, "line %d: not %s (%s)\n", __LINE__, #condition, mlic_last_error());     \
      exit(1);                                                                                \
    }                                                                                         \
  } while (0)
#define OK(call) CHECK((call) == MLIC_OK && !*mlic_last_error())
#define FAILS(result, words, call) CHECK((call) == MLIC_ERROR_##result && strstr(mlic_last_error(), words))
#define TEXT(literal) ((mlic_bytes){(const uint8_t *)literal, sizeof literal - 1})

enum { WIDTH = 256, HEIGHT = 192, BYTES = 3 * WIDTH * HEIGHT, THREADS = 12 };

typedef struct buffer {
  uint8_t *data;
  size_t size;
} buffer;

static const mlic_layout layout = {WIDTH, HEIGHT, MLIC_RGB8, 0};
static mlic_codec *codec;
static const uint8_t *photo;
static buffer usual, usual_pixels;

static buffer read_file(const char *path) {
  FILE *file = fopen(path, "rb");
  CHECK(file && fseek(file, 0, SEEK_END) == 0);
  buffer read = {malloc(ftell(file)), ftell(file)};
  rewind(file);
  CHECK(fread(read.data, 1, read.size, file) == read.size && fclose(file) == 0);
  return read;
}

static buffer encode(mlic_codec *with, mlic_encode_options options) {
  buffer file;
  OK(mlic_encode(with, photo, BYTES, &layout, &options, &file.data, &file.size));
  return file;
}

static buffer decode(mlic_codec *with, buffer file, mlic_decode_options options, mlic_info *info) {
  OK(mlic_identify(with, file.data, file.size, &options, info));
  buffer pixels = {malloc(info->pixel_bytes), info->pixel_bytes};
  OK(mlic_decode(with, file.data, file.size, &options, pixels.data, pixels.size, &info->layout, NULL));
  return pixels;
}

static mlic_result try_decode(const uint8_t *file, size_t size, mlic_decode_options options, int32_t *slices) {
  uint8_t *pixels = malloc(BYTES);
  mlic_result result = mlic_decode(codec, file, size, &options, pixels, BYTES, &layout, slices);
  free(pixels);
  return result;
}

/* The size of the photo's file, and the mean square and the largest of its errors. */
static size_t outcome(mlic_encode_options options, double *mean_square, int *largest) {
  mlic_info info;
  buffer file = encode(codec, options), pixels = decode(codec, file, (mlic_decode_options){0}, &info);
  *mean_square = *largest = 0;
  for (int i = 0; i < BYTES; i++) {
    int error = abs(pixels.data[i] - photo[i]);
    *mean_square += (double)error * error / BYTES;
    *largest = error > *largest ? error : *largest;
  }
  CHECK(info.file_bytes == (int64_t)file.size && (info.max_error < 0 || info.max_error >= *largest));
  free(pixels.data);
  mlic_free(file.data);
  return file.size;
}

static void conformance_files_give_their_hashes(int count, char **pairs) {
  CHECK(count >= 2);
  for (int n = 0; n < count; n += 2) {
    mlic_info info;
    char hash[33];
    buffer file = read_file(pairs[n + 1]), pixels = decode(codec, file, (mlic_decode_options){0}, &info);
    OK(mlic_hash(pixels.data, pixels.size, &info.layout, hash));
    CHECK(strcmp(hash, pairs[n]) == 0);
    free(file.data);
    free(pixels.data);
  }
}

static void every_goal_is_met(void) {
  double error, other;
  int largest;
#define GOAL(name, figure) ((mlic_encode_options){.goal = MLIC_GOAL_##name, .target = figure})
  CHECK(outcome(GOAL(QUALITY, 0), &error, &largest) < outcome(GOAL(DEFAULT, 0), &other, &largest) && error > other && other < 20);
  CHECK(outcome(GOAL(STEP, 2), &error, &largest) < outcome(GOAL(STEP, 1), &other, &largest));
  CHECK(outcome(GOAL(SSIMULACRA2, 50), &error, &largest) < outcome(GOAL(SSIMULACRA2, 70), &other, &largest));
  CHECK(3000 - outcome(GOAL(BYTES, 3000), &error, &largest) < 60);
  CHECK(3072 - outcome(GOAL(BITS_PER_PIXEL, 0.5), &error, &largest) < 60);
  CHECK(outcome(GOAL(PSNR, 30), &error, &largest) && error <= 65.025 && error > 60);
  CHECK(outcome((mlic_encode_options){.lossless = 1}, &error, &largest) < BYTES && largest == 0);
  CHECK(outcome((mlic_encode_options){.max_error = 3}, &error, &largest) && largest == 3);
  buffer file;
  FAILS(TARGET_OUT_OF_REACH, "smallest file", mlic_encode(codec, photo, BYTES, &layout, &GOAL(BYTES, 10), &file.data, &file.size));
  CHECK(!file.data && !file.size);
}

static void a_region_a_scale_and_a_format_are_those_of_the_whole_picture(void) {
  mlic_info info;
  buffer part = decode(codec, usual, (mlic_decode_options){.region = {10, 20, 30, 40}}, &info);
  CHECK(info.layout.width == 30 && info.layout.height == 40);
  for (int y = 0; y < 40; y++)
    CHECK(memcmp(part.data + 90 * y, usual_pixels.data + 3 * (WIDTH * (20 + y) + 10), 90) == 0);
  free(part.data);

  const uint8_t *first = usual_pixels.data, *second = first + 3 * WIDTH;
  part = decode(codec, usual, (mlic_decode_options){.downscale = 2}, &info);
  CHECK(part.size == BYTES / 4 && part.data[0] == (first[0] + first[3] + second[0] + second[3] + 2) / 4);
  free(part.data);

  uint8_t screen[2][12] = {{0}};
  mlic_decode_options corner = {.region = {0, 0, 2, 2}};
  OK(mlic_decode(codec, usual.data, usual.size, &corner, screen, 20, &(mlic_layout){2, 2, MLIC_BGRX8, 12}, NULL));
  CHECK(screen[1][0] == second[2] && screen[1][2] == second[0] && screen[1][3] == 255 && screen[0][8] == 0);
}

static int same(mlic_bytes a, mlic_bytes b) { return a.size == b.size && (!a.size || memcmp(a.data, b.data, a.size) == 0); }

static void metadata_comes_back(void) {
  mlic_text text = {TEXT("Title"), TEXT("Caf\xC3\xA9"), TEXT("fr"), TEXT("Titre")};
  mlic_bytes comments[] = {TEXT("one"), TEXT("\xFF\0two")};
  mlic_metadata *read, given = {TEXT("icc"), TEXT("exif"), TEXT("xmp"), TEXT("iptc"), &text, 1, comments, 2, 300, 150.5,
                                MLIC_UNIT_CENTIMETRE, 1, 12, 13, 1, {0}};
  buffer file = encode(codec, (mlic_encode_options){.metadata = &given});
  OK(mlic_read_metadata(codec, file.data, 400, &read));
  CHECK(same(read->icc, given.icc) && same(read->exif, given.exif) && same(read->xmp, given.xmp) && same(read->iptc, given.iptc));
  CHECK(read->text_count == 1 && !strcmp((const char *)read->texts->text.data, "Caf\xC3\xA9"));
  CHECK(same(read->texts->translated_keyword, text.translated_keyword) && read->comment_count == 2 && same(read->comments[1], comments[1]));
  CHECK(read->resolution_y == 150.5 && read->resolution_unit == MLIC_UNIT_CENTIMETRE && read->has_cicp && read->primaries == 12);

  buffer again = encode(codec, (mlic_encode_options){.metadata = read});
  CHECK(again.size == file.size && memcmp(again.data, file.data, file.size) == 0);
  mlic_free(read);
  mlic_free(again.data);
  mlic_free(file.data);

  text.text = TEXT("\xFF");
  mlic_encode_options options = {.metadata = &given};
  FAILS(INVALID_ARGUMENT, "", mlic_encode(codec, photo, BYTES, &layout, &options, &file.data, &file.size));
}

static void damage_is_an_error(void) {
  mlic_decode_options whole = {0}, partial = {.allow_partial = 1};
  for (size_t at = 0; at < usual.size; at += at < 64 ? 1 : 97) {
    /* A copy of the very size, so that the sanitizer's guard lies right behind it. */
    uint8_t *cut = memcpy(malloc(at + 1), usual.data, at + 1);
    CHECK(at + 1 == usual.size || try_decode(cut, at + 1, whole, NULL) == MLIC_ERROR_TRUNCATED);
    free(cut);
    usual.data[at] ^= 0x10;
    mlic_result result = try_decode(usual.data, usual.size, whole, NULL);
    CHECK(result >= MLIC_ERROR_NOT_MLIC && result <= MLIC_ERROR_NEWER_VERSION && *mlic_last_error());
    usual.data[at] ^= 0x10;
  }
  int32_t all, some;
  OK(try_decode(usual.data, usual.size, whole, &all));
  OK(try_decode(usual.data, usual.size * 3 / 4, partial, &some));
  CHECK(some > 0 && some < all);
  FAILS(NOT_MLIC, "empty", try_decode(NULL, 0, whole, NULL));
}

static void bad_arguments_and_limits_are_errors(void) {
  mlic_info info;
  mlic_codec *other;
  buffer file;
  FAILS(INVALID_ARGUMENT, "codec", mlic_codec_prepare(NULL));
  FAILS(INVALID_ARGUMENT, "info", mlic_identify(codec, usual.data, usual.size, NULL, NULL));
  FAILS(INVALID_ARGUMENT, "pixels", mlic_encode(codec, NULL, BYTES, &layout, NULL, &file.data, &file.size));
  FAILS(INVALID_ARGUMENT, "needs 147456", mlic_encode(codec, photo, BYTES - 1, &layout, NULL, &file.data, &file.size));
  FAILS(INVALID_ARGUMENT, "format", mlic_encode(codec, photo, BYTES, &(mlic_layout){1, 1, 99, 0}, NULL, &file.data, &file.size));
  FAILS(INVALID_ARGUMENT, "without one", mlic_encode(codec, photo, BYTES, &layout, &GOAL(DEFAULT, 50), &file.data, &file.size));
  FAILS(INVALID_ARGUMENT, "reserved", try_decode(usual.data, usual.size, (mlic_decode_options){.reserved[3] = 1}, NULL));
  FAILS(INVALID_ARGUMENT, "within", try_decode(usual.data, usual.size, (mlic_decode_options){.region = {1, 0, WIDTH, 1}}, NULL));
  FAILS(LIMIT_EXCEEDED, "2 GiB", try_decode(usual.data, SIZE_MAX, (mlic_decode_options){0}, NULL));
  FAILS(IO, "absent.mlicw", mlic_codec_create(&(mlic_codec_options){.model_path = "absent.mlicw"}, &other));
  CHECK(!other);
  OK(mlic_codec_create(&(mlic_codec_options){.max_pixels = 10000}, &other));
  FAILS(LIMIT_EXCEEDED, "256x192", mlic_identify(other, usual.data, usual.size, NULL, &info));
  mlic_codec_destroy(other);
  mlic_codec_destroy(NULL);
}

static void a_converted_model_codes_its_own_files(const char *path) {
  mlic_codec *own;
  mlic_codec_info described;
  mlic_info info;
  OK(mlic_codec_create(&(mlic_codec_options){.model_path = path, .threads = 1}, &own));
  OK(mlic_codec_prepare(own));
  OK(mlic_codec_describe(own, &described));
  buffer file = encode(own, GOAL(STEP, 1));
  free(decode(own, file, (mlic_decode_options){0}, &info).data);
  CHECK(strlen(info.model_id) == 16 && strcmp(info.model_id, described.model_id) == 0);
  CHECK(strstr(described.device, "cpu") && !strstr(described.device, "SSE"));
  FAILS(WRONG_MODEL, described.model_id, try_decode(file.data, file.size, (mlic_decode_options){0}, NULL));
  mlic_free(file.data);
  mlic_codec_destroy(own);
}

/* Odd threads fail, and must not disturb the others' pixels or their empty messages. */
static void *work(void *index) {
  for (int round = 0; round < 4; round++) {
    if ((size_t)index % 2)
      FAILS(TRUNCATED, "cut short", try_decode(usual.data, 100, (mlic_decode_options){0}, NULL));
    mlic_info info;
    buffer file = encode(codec, (mlic_encode_options){0}), pixels = decode(codec, file, (mlic_decode_options){0}, &info);
    CHECK(memcmp(pixels.data, usual_pixels.data, BYTES) == 0);
    free(pixels.data);
    mlic_free(file.data);
  }
  return NULL;
}

static void threads_share_a_codec(void) {
  pthread_t threads[THREADS];
  for (size_t n = 0; n < THREADS; n++)
    CHECK(pthread_create(&threads[n], NULL, work, (void *)n) == 0);
  for (size_t n = 0; n < THREADS; n++)
    CHECK(pthread_join(threads[n], NULL) == 0);
}

/* It encodes until it is stopped, so the test depends on no timing. */
static void *encode_until_cancelled(void *cancel) {
  mlic_encode_options options = {.effort = 9, .cancel = cancel};
  mlic_result result;
  buffer file;
  while ((result = mlic_encode(codec, photo, BYTES, &layout, &options, &file.data, &file.size)) == MLIC_OK)
    mlic_free(file.data);
  CHECK(result == MLIC_ERROR_CANCELLED);
  return NULL;
}

static void another_thread_cancels_a_call(void) {
  mlic_cancel *cancel;
  pthread_t thread;
  OK(mlic_cancel_create(&cancel));
  CHECK(pthread_create(&thread, NULL, encode_until_cancelled, cancel) == 0);
  usleep(50000);
  OK(mlic_cancel_request(cancel));
  CHECK(pthread_join(thread, NULL) == 0);
  FAILS(CANCELLED, "", try_decode(usual.data, usual.size, (mlic_decode_options){.cancel = cancel}, NULL));
  mlic_cancel_destroy(cancel);
}

static void a_forked_child_is_refused_and_does_not_hang(void) {
  int status;
  if (fork() == 0)
    _exit(mlic_codec_prepare(codec));
  CHECK(wait(&status) > 0 && WIFEXITED(status) && WEXITSTATUS(status) == MLIC_ERROR_UNSUPPORTED_PROCESS);
}

int main(int count, char **arguments) {
  CHECK(count > 3 && strchr(mlic_version(), '.'));
  mlic_info info;
  buffer ppm = read_file(arguments[1]);
  photo = ppm.data + ppm.size - BYTES;
  OK(mlic_codec_create(NULL, &codec));
  usual = encode(codec, (mlic_encode_options){0});
  usual_pixels = decode(codec, usual, (mlic_decode_options){0}, &info);

  conformance_files_give_their_hashes(count - 3, arguments + 3);
  every_goal_is_met();
  a_region_a_scale_and_a_format_are_those_of_the_whole_picture();
  metadata_comes_back();
  damage_is_an_error();
  bad_arguments_and_limits_are_errors();
  a_converted_model_codes_its_own_files(arguments[2]);
  another_thread_cancels_a_call();
  threads_share_a_codec();
  a_forked_child_is_refused_and_does_not_hang();

  mlic_codec_destroy(codec);
  mlic_free(usual.data);
  free(usual_pixels.data);
  free(ppm.data);
  fprintf(stderr, "the C library works, with %d conformance files\n", (count - 3) / 2);
}
