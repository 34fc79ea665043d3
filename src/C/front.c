/* The library's exported functions. Each checks that the .NET runtime can run in this process, and then calls its twin in Exports.cs.
 * The runtime would abort on a CPU that is too old, and hang in a forked child, which has none of its threads. */
#include "mlic.h"

#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#define QUOTED(text) #text
#define TEXT_OF(macro) QUOTED(macro)

/* Exports.cs has the same length. */
static _Thread_local char message[1024];

/* The process that started the runtime. */
static _Atomic pid_t owner;

static int has_instructions(void) {
#if defined(__x86_64__) && MLIC_LEVEL >= 3
  int has_v3 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2");
  return has_v3 && (MLIC_LEVEL == 3 || (__builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512vl")));
#else
  return 1;
#endif
}

static int may_enter(void) {
  pid_t first = 0, own = getpid();
  const char *fault =
      !has_instructions() ? "this build needs a CPU of level x86-64-v" TEXT_OF(MLIC_LEVEL) "; build it again with MLIC_CPU_LEVEL=2"
      : !atomic_compare_exchange_strong(&owner, &first, own) && first != own
          ? "this process was forked from one that had called the library; fork before the first call, or exec"
          : "";
  snprintf(message, sizeof message, "%s", fault);
  return !*fault;
}

/* The bounds of the runtime's heap, and a function that only a program with LeakSanitizer has. */
extern char *g_lowest_address, *g_highest_address;
extern void __lsan_register_root_region(const void *start, size_t size) __attribute__((weak));

/* That heap holds the only pointers to some of the runtime's memory, which would otherwise be reported as the program's leaks. */
static mlic_result leave(mlic_result result) {
  static atomic_flag is_registered = ATOMIC_FLAG_INIT;
  if (__lsan_register_root_region && !atomic_flag_test_and_set(&is_registered))
    __lsan_register_root_region(g_lowest_address, g_highest_address - g_lowest_address);
  return result;
}

#define LIST(...) __VA_ARGS__
#define FORWARD(name, parameters, arguments)                                                              \
  extern mlic_result managed_##name(char *, LIST parameters);                                             \
  mlic_result mlic_##name parameters {                                                                    \
    return may_enter() ? leave(managed_##name(message, LIST arguments)) : MLIC_ERROR_UNSUPPORTED_PROCESS; \
  }

FORWARD(codec_create, (const mlic_codec_options *options, mlic_codec **codec), (options, codec))
FORWARD(codec_describe, (mlic_codec *codec, mlic_codec_info *info), (codec, info))
FORWARD(codec_prepare, (mlic_codec *codec), (codec))
FORWARD(cancel_create, (mlic_cancel **cancel), (cancel))
FORWARD(cancel_request, (mlic_cancel *cancel), (cancel))
FORWARD(hash, (const void *pixels, size_t size, const mlic_layout *layout, char hash[33]), (pixels, size, layout, hash))
FORWARD(encode,
        (mlic_codec *codec, const void *pixels, size_t size, const mlic_layout *layout, const mlic_encode_options *options, uint8_t **file,
         size_t *file_size),
        (codec, pixels, size, layout, options, file, file_size))
FORWARD(identify, (mlic_codec *codec, const void *file, size_t file_size, const mlic_decode_options *options, mlic_info *info),
        (codec, file, file_size, options, info))
FORWARD(read_metadata, (mlic_codec *codec, const void *file, size_t file_size, mlic_metadata **metadata),
        (codec, file, file_size, metadata))
FORWARD(decode,
        (mlic_codec *codec, const void *file, size_t file_size, const mlic_decode_options *options, void *pixels, size_t size,
         const mlic_layout *layout, int32_t *slices),
        (codec, file, file_size, options, pixels, size, layout, slices))

extern void managed_destroy(void *handle);

/* It leaves the last error alone, since a caller may clean up before it reports. */
static void destroy(void *handle) {
  if (handle && owner == getpid())
    managed_destroy(handle);
}

void mlic_codec_destroy(mlic_codec *codec) { destroy(codec); }

void mlic_cancel_destroy(mlic_cancel *cancel) { destroy(cancel); }

void mlic_free(void *memory) { free(memory); }

const char *mlic_last_error(void) { return message; }

const char *mlic_version(void) { return TEXT_OF(MLIC_VERSION); }
