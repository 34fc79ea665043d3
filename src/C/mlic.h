/* libmlic: the Mlic.Native image codec for C. A file decodes to the same pixels on every machine.
 *
 * - A function that can fail returns an mlic_result, and mlic_last_error() then says why. Nothing is printed, and nothing aborts.
 * - Options that are all zero are the defaults, and so is a null pointer to them. Leave the `reserved` members zero.
 * - Any number of threads may share a codec.
 * - The library keeps no pointer that it is given beyond the call. A buffer holds at most 2 GiB.
 * - A process that has called the library may fork, but its child cannot call it until it has called exec.
 */
#ifndef MLIC_H
#define MLIC_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum mlic_result {
  MLIC_OK = 0,
  MLIC_ERROR_NOT_MLIC = 1,            /* The data is not a .mlic file. */
  MLIC_ERROR_TRUNCATED = 2,           /* It ends early. See allow_partial. */
  MLIC_ERROR_DAMAGED = 3,             /* Its bytes were altered. */
  MLIC_ERROR_NEWER_VERSION = 4,       /* It needs a later release. */
  MLIC_ERROR_WRONG_MODEL = 5,         /* It needs a model that the codec lacks. */
  MLIC_ERROR_LIMIT_EXCEEDED = 6,      /* The picture or its metadata is over a limit. */
  MLIC_ERROR_INVALID_MODEL = 7,       /* A model file cannot be used. */
  MLIC_ERROR_TARGET_OUT_OF_REACH = 8, /* No file is small enough, or the model cannot serve the step. */
  MLIC_ERROR_INVALID_ARGUMENT = 9,
  MLIC_ERROR_CANCELLED = 10,
  MLIC_ERROR_OUT_OF_MEMORY = 11,
  MLIC_ERROR_IO = 12,                  /* A model file cannot be read. */
  MLIC_ERROR_UNSUPPORTED_PROCESS = 13, /* The CPU is older than this build needs, or the process is a forked child. */
  MLIC_ERROR_INTERNAL = 14             /* A fault in the library. Please report it. */
} mlic_result;

/* The library's version, such as "0.3.0". */
const char *mlic_version(void);

/* Why this thread's last call failed, as one line of UTF-8. It lasts until the thread's next call. */
const char *mlic_last_error(void);

/* Frees what mlic_encode or mlic_read_metadata gave. Null is allowed. */
void mlic_free(void *memory);

/* ---- Codecs ---- */

/* Models, threads and memory. Keep one: its first calls pack the weights, and later ones reuse them. */
typedef struct mlic_codec mlic_codec;

typedef struct mlic_codec_options {
  /* In UTF-8: a .mlicw file, such as a converted checkpoint, to use in place of the built-in models; a folder of them to use beside
   * those; or a built-in model's id. */
  const char *model_path;
  int64_t max_pixels;         /* By default 210 million. Sides count as rounded up to multiples of 64. */
  int64_t memory_budget;      /* Bytes for all calls under way; further calls wait. By default a quarter of the memory. */
  int32_t max_metadata_bytes; /* By default 16 MiB. */
  int32_t threads;            /* For one call. By default, one for each processor. */
  uint64_t reserved[4];
} mlic_codec_options;

typedef struct mlic_codec_info {
  char device[64];   /* Such as "cpu (AVX2)". */
  char model_id[24]; /* Sixteen hexadecimal digits, of the model that encodes. */
} mlic_codec_info;

mlic_result mlic_codec_create(const mlic_codec_options *options, mlic_codec **codec);

/* No other call may be using the codec. Null is allowed. */
void mlic_codec_destroy(mlic_codec *codec);

mlic_result mlic_codec_describe(mlic_codec *codec, mlic_codec_info *info);

/* Does now what would make the first call slow. */
mlic_result mlic_codec_prepare(mlic_codec *codec);

/* ---- Cancellation ---- */

/* Stops the calls that were given it, from any thread. Once requested, it stays so. */
typedef struct mlic_cancel mlic_cancel;

mlic_result mlic_cancel_create(mlic_cancel **cancel);
mlic_result mlic_cancel_request(mlic_cancel *cancel);

/* No call may be using it. Null is allowed. */
void mlic_cancel_destroy(mlic_cancel *cancel);

/* ---- Pictures ---- */

/* A pixel's samples in memory order. Those of 16 bits are little-endian. */
typedef enum mlic_format {
  MLIC_RGB8 = 0,
  MLIC_RGBA8 = 1,
  MLIC_BGRA8 = 2,
  MLIC_GRAY8 = 3,
  MLIC_GRAY_ALPHA8 = 4,
  MLIC_RGB16 = 5,
  MLIC_RGBA16 = 6,
  MLIC_GRAY16 = 7,
  MLIC_GRAY_ALPHA16 = 8,
  MLIC_BGR8 = 9,
  MLIC_BGRX8 = 10, /* The encoder ignores X, and the decoder sets it to 255. */
  MLIC_RGBA8_PREMULTIPLIED = 11,
  MLIC_BGRA8_PREMULTIPLIED = 12
} mlic_format;

/* How a picture lies in memory, top row first. */
typedef struct mlic_layout {
  int32_t width, height;
  int32_t format; /* An mlic_format. */
  int32_t stride; /* Bytes from one row to the next, or 0 for rows without padding. */
} mlic_layout;

typedef struct mlic_bytes {
  const uint8_t *data;
  size_t size;
} mlic_bytes;

/* A named text, as a PNG has them, in UTF-8. Those that the library gives also end in a zero byte, which their size leaves out. */
typedef struct mlic_text {
  mlic_bytes keyword, text, language, translated_keyword;
} mlic_text;

typedef enum mlic_unit { MLIC_UNIT_NONE = 0, MLIC_UNIT_INCH = 1, MLIC_UNIT_CENTIMETRE = 2 } mlic_unit;

/* What travels with a picture, exactly as it is given. What is absent is zero. */
typedef struct mlic_metadata {
  mlic_bytes icc;
  mlic_bytes exif; /* From its TIFF header on. Its orientation is carried, and not applied. */
  mlic_bytes xmp, iptc;
  const mlic_text *texts;
  size_t text_count;
  const mlic_bytes *comments; /* As a JPEG or a GIF has them. */
  size_t comment_count;
  double resolution_x, resolution_y; /* Pixels in a unit. */
  int32_t resolution_unit;           /* An mlic_unit. */
  uint8_t has_cicp, primaries, transfer, full_range; /* The colour space by ITU-T H.273. It takes precedence over icc. */
  uint64_t reserved[4];
} mlic_metadata;

/* Writes the 32 hexadecimal digits that `mlic verify` prints for these pixels, and a zero byte. Decode to the file's own format to
 * compare the two. */
mlic_result mlic_hash(const void *pixels, size_t size, const mlic_layout *layout, char hash[33]);

/* ---- Encoding ---- */

typedef enum mlic_goal {
  MLIC_GOAL_DEFAULT = 0,        /* The model's default quality. The target must be 0. */
  MLIC_GOAL_QUALITY = 1,        /* From 0, the smallest file, to 100, the best picture. */
  MLIC_GOAL_STEP = 2,           /* The learned transform alone, at a quantisation step from 1/64 to 256. */
  MLIC_GOAL_BYTES = 3,          /* The best file of at most this size. */
  MLIC_GOAL_BITS_PER_PIXEL = 4, /* The same, for each pixel. */
  MLIC_GOAL_PSNR = 5,           /* The smallest file with at least so many decibels. */
  MLIC_GOAL_SSIMULACRA2 = 6     /* The smallest file with at least this score. */
} mlic_goal;

typedef struct mlic_encode_options {
  double target;     /* The goal's figure. */
  int32_t goal;      /* An mlic_goal. */
  int32_t lossless;  /* If not 0, every sample is kept. With a quality or a step, the file starts with a preview at that. */
  int32_t max_error; /* If not 0, like lossless, but a colour sample may be off by this much. */
  int32_t effort;    /* From 0 to 9. More takes longer, and makes a better file. */
  const char *model_id; /* Which of the codec's models to use. */
  const mlic_metadata *metadata;
  mlic_cancel *cancel;
  uint64_t reserved[4];
} mlic_encode_options;

/* On success, *file holds *file_size bytes, which are for mlic_free. On failure they are null and 0. */
mlic_result mlic_encode(mlic_codec *codec, const void *pixels, size_t size, const mlic_layout *layout,
                        const mlic_encode_options *options, uint8_t **file, size_t *file_size);

/* ---- Decoding ---- */

typedef struct mlic_region {
  int32_t x, y, width, height;
} mlic_region;

typedef struct mlic_decode_options {
  /* Only this part, which must lie within the picture, in the full picture's pixels. With a downscale, it gives every reduced pixel that it
   * touches. */
  mlic_region region;
  int32_t downscale;     /* 2, 4, 8 or 16: a picture that many times smaller each way, with its sides rounded up. */
  int32_t slices;        /* If not 0, only so many of the file's slices, for a coarser picture. */
  int32_t allow_partial; /* If not 0, the sound slices of a cut or damaged file, and not an error. */
  mlic_cancel *cancel;
  uint64_t reserved[4];
} mlic_decode_options;

typedef struct mlic_info {
  mlic_layout layout;   /* Of the picture that the options give, in the file's own format. Its stride is never 0. */
  int64_t pixel_bytes;  /* What a buffer with that layout needs. */
  int64_t file_bytes;   /* The length of the whole file. */
  int64_t preview_bytes; /* Its first bytes, from which allow_partial gives all of the learned transform's picture; or 0. */
  int32_t format_version;
  int32_t max_error;    /* How far a sample can be from the original's: 0 in a lossless file, and -1 if there is no bound. */
  char model_id[24];
  uint64_t reserved[4];
} mlic_info;

/* Reads a file's header, for which its start is enough, and holds it to the codec's limits. */
mlic_result mlic_identify(mlic_codec *codec, const void *file, size_t file_size, const mlic_decode_options *options, mlic_info *info);

/* The same for its metadata. On success *metadata is one block, which is for mlic_free. On failure it is null. */
mlic_result mlic_read_metadata(mlic_codec *codec, const void *file, size_t file_size, mlic_metadata **metadata);

/* Decodes into the caller's buffer, in any format and with any stride. The layout's width and height must be those from mlic_identify.
 * Padding between rows is left alone. After a failure the pixels are undefined. `slices` may be null, or gets those that were decoded. */
mlic_result mlic_decode(mlic_codec *codec, const void *file, size_t file_size, const mlic_decode_options *options, void *pixels,
                        size_t size, const mlic_layout *layout, int32_t *slices);

#ifdef __cplusplus
}
#endif

#endif
