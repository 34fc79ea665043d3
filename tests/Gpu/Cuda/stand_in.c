// Stands in for libcuda.so.1, so that the real host path can run without a GPU. Kernels go to a callback. As on a real device, a
// download arrives only at the next wait, and after a kernel has faulted every call fails.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { OK = 0, INVALID = 1, OUT_OF_MEMORY = 2, NO_DEVICE = 100, BAD_PTX = 218, NO_CONTEXT = 201, ILLEGAL_ADDRESS = 700, MOST = 4096 };

typedef struct { char *to, *bytes; size_t length; } Download;
typedef struct { Download pending[MOST]; int count; } Stream;
typedef struct { char *start; size_t length; } Pinned;

static void (*run_kernel)(const char *ptx, int groups, int threads, const void *parameters, int length);
static const char *fault;
static int fault_at, architecture, launches, sticky;
static Pinned pinned[MOST];
static pthread_mutex_t pinning = PTHREAD_MUTEX_INITIALIZER;
static __thread void *current;

#define READY if (sticky) return sticky; if (!current) return NO_CONTEXT
#define STUB(name) int name() { return sticky; }

static int due(const char *kind) { return !strcmp(fault, kind) && launches >= fault_at; }

static Pinned *pinned_at(const char *address) {
    for (int i = 0; i < MOST; i++)
        if (pinned[i].start && pinned[i].start <= address && address < pinned[i].start + pinned[i].length) return pinned + i;
    return 0;
}

// The fault is "init", "module", "memory" or "launch", and comes once there have been so many launches.
void stand_in_set(void *callback, int sm, const char *kind, int at) { run_kernel = callback, architecture = sm, fault = strdup(kind), fault_at = at; }
int stand_in_launches(void) { return launches; }

int cuInit(unsigned flags) { return due("init") ? NO_DEVICE : OK; }
int cuDriverGetVersion(int *version) { return *version = 12020, OK; }
int cuDeviceGetCount(int *count) { return *count = 1, OK; }
int cuDeviceGet(int *device, int ordinal) { return *device = ordinal, OK; }
int cuDeviceGetName(char *name, int length, int device) { return strncpy(name, "Stand-in", length), OK; }
int cuDeviceTotalMem_v2(size_t *bytes, int device) { return *bytes = 1ul << 30, OK; }
int cuGetErrorString(int error, const char **text) { return *text = error == OUT_OF_MEMORY ? "out of memory" : "an injected fault", OK; }
int cuDeviceGetAttribute(int *value, int kind, int device) {
    enum { WARP_SIZE = 10, COMPUTE_MODE = 20, TCC_DRIVER = 35, MAJOR = 75, MINOR = 76 };
    *value = kind == MAJOR ? architecture / 10 : kind == MINOR ? architecture % 10 : kind == WARP_SIZE ? 32
        : kind == COMPUTE_MODE || kind == TCC_DRIVER ? 0 : 1024;
    return OK;
}

int cuCtxCreate_v2(void **context, unsigned flags, int device) { return current = *context = &sticky, OK; }
int cuCtxSetCurrent(void *context) { return current = context, OK; }
int cuCtxGetCacheConfig(int *config) { return *config = 0, OK; }
int cuCtxGetSharedMemConfig(int *config) { return *config = 0, OK; }
STUB(cuCtxDestroy_v2) STUB(cuCtxSynchronize) STUB(cuModuleUnload) STUB(cuStreamDestroy_v2)

int cuMemAlloc_v2(void **address, size_t bytes) {
    READY;
    return due("memory") ? OUT_OF_MEMORY : (*address = memset(aligned_alloc(256, (bytes + 255) & -256), 0xBD, bytes), OK);
}
int cuMemFree_v2(void *address) { READY; return free(address), OK; }
int cuMemAllocHost_v2(void **address, size_t bytes) {
    READY;
    pthread_mutex_lock(&pinning);
    Pinned *room = pinned;
    while (room->start) room++;
    *room = (Pinned){ *address = malloc(bytes), bytes };
    return pthread_mutex_unlock(&pinning);
}
int cuMemFreeHost(void *address) { READY; return pinned_at(address)->start = 0, free(address), OK; }

int cuStreamCreate(Stream **stream, unsigned flags) { READY; return *stream = calloc(1, sizeof(Stream)), OK; }
int cuStreamSynchronize(Stream *stream) {
    READY;
    for (int i = 0; stream && i < stream->count; i++)
        memcpy(stream->pending[i].to, stream->pending[i].bytes, stream->pending[i].length), free(stream->pending[i].bytes);
    return stream ? stream->count = 0 : OK;
}

// A real driver would copy pageable memory too, but only by waiting.
int cuMemcpyAsync(char *to, const char *from, size_t length, Stream *stream) {
    READY;
    if (pinned_at(from)) return memcpy(to, from, length), OK;
    if (!pinned_at(to) || stream->count == MOST) return INVALID;
    return stream->pending[stream->count++] = (Download){ to, memcpy(malloc(length), from, length), length }, OK;
}

int cuModuleLoadDataEx(char **module, const char *ptx) { READY; return due("module") ? BAD_PTX : (*module = strdup(ptx), OK); }
int cuModuleGetFunction(char **function, char *module, const char *name) { READY; return *function = module, strstr(module, name) ? OK : INVALID; }
int cuLaunchKernel(const char *function, unsigned groups, unsigned groups_y, unsigned groups_z, unsigned threads, unsigned threads_y,
                   unsigned threads_z, unsigned shared, Stream *stream, void **parameters, void **extra) {
    READY;
    if (parameters || extra[0] != (void *)1 || extra[2] != (void *)2 || extra[4] || groups_y * groups_z * threads_y * threads_z != 1) return INVALID;
    if (due("launch")) return sticky = ILLEGAL_ADDRESS, OK;
    __sync_fetch_and_add(&launches, 1);
    return run_kernel(function, groups, threads, extra[1], *(size_t *)extra[3]), OK;
}
