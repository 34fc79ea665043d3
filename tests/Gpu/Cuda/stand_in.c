// Stands in for libcuda.so.1, so that the real host path can run without a GPU. Kernels go to a callback. Nothing on a stream happens
// until it is waited for, which is the latest that a real device may do it, and after a kernel has faulted every call fails.
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

enum { OK = 0, INVALID = 1, OUT_OF_MEMORY = 2, NO_DEVICE = 100, BAD_PTX = 218, NO_CONTEXT = 201, ILLEGAL_ADDRESS = 700, MOST = 4096 };

// A copy, or with a kernel a launch, whose parameters it owns.
typedef struct Work { struct Work *next; const char *kernel; char *to, *from; size_t length; int groups, threads, faults; } Work;
typedef struct Stream { struct Stream *next; Work *first, *last; } Stream;
typedef struct { char *start; size_t length; } Pinned;

static void (*run_kernel)(const char *ptx, int groups, int threads, const void *parameters, int length);
static const char *fault;
static int fault_at, architecture, launches, sticky, pending, allocations, waits;
static Stream *streams;
static Pinned pinned[MOST];
static pthread_mutex_t pinning = PTHREAD_MUTEX_INITIALIZER, working = PTHREAD_MUTEX_INITIALIZER;
static __thread void *current;

#define READY if (sticky) return sticky; if (!current) return NO_CONTEXT
#define STUB(name) int name() { return sticky; }

static int due(const char *kind) { return !strcmp(fault, kind) && launches >= fault_at; }

static Pinned *pinned_at(const char *address) {
    for (int i = 0; i < MOST; i++)
        if (pinned[i].start && pinned[i].start <= address && address < pinned[i].start + pinned[i].length) return pinned + i;
    return 0;
}

static int enqueue(Stream *stream, Work work) {
    Work *kept = memcpy(malloc(sizeof work), &work, sizeof work);
    pthread_mutex_lock(&working);
    *(stream->first ? &stream->last->next : &stream->first) = kept;
    stream->last = kept, pending++;
    return pthread_mutex_unlock(&working);
}

// Does one stream's work, or with none every stream's.
static int drain(Stream *only) {
    pthread_mutex_lock(&working);
    for (Stream *stream = streams; stream; stream = stream->next)
        for (Work *work; (!only || only == stream) && (work = stream->first); stream->first = work->next, free(work), pending--) {
            if (work->faults) sticky = ILLEGAL_ADDRESS;
            if (!sticky && work->kernel) run_kernel(work->kernel, work->groups, work->threads, work->from, work->length);
            if (!sticky && !work->kernel) memcpy(work->to, work->from, work->length);
            if (work->kernel) free(work->from);
        }
    pthread_mutex_unlock(&working);
    return sticky;
}

// The fault is "init", "module", "memory" or "launch", and comes once there have been so many launches.
void stand_in_set(void *callback, int sm, const char *kind, int at) { run_kernel = callback, architecture = sm, fault = strdup(kind), fault_at = at; }
int stand_in_launches(void) { return launches; }
int stand_in_pending(void) { return pending; }
int stand_in_allocations(void) { return allocations; }
int stand_in_waits(void) { return waits; }

int cuInit(unsigned flags) { return due("init") ? NO_DEVICE : OK; }
int cuDriverGetVersion(int *version) { return *version = 12020, OK; }
int cuDeviceGetCount(int *count) { return *count = 1, OK; }
int cuDeviceGet(int *device, int ordinal) { return *device = ordinal, OK; }
int cuDeviceGetName(char *name, int length, int device) { return strncpy(name, "Stand-in", length), OK; }
int cuDeviceTotalMem_v2(size_t *bytes, int device) { return *bytes = 80ul << 30, OK; }
int cuMemGetInfo_v2(size_t *unused, size_t *total) { READY; return *unused = 1ul << 30, cuDeviceTotalMem_v2(total, 0); }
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
STUB(cuCtxDestroy_v2) STUB(cuModuleUnload) STUB(cuStreamDestroy_v2)
int cuCtxSynchronize(void) { return drain(0); }

int cuMemAlloc_v2(void **address, size_t bytes) {
    READY;
    __sync_fetch_and_add(&allocations, 1);
    return due("memory") ? OUT_OF_MEMORY : (*address = memset(aligned_alloc(256, (bytes + 255) & -256), 0xBD, bytes), OK);
}
int cuMemFree_v2(void *address) { READY; return drain(0), free(address), OK; }
int cuMemAllocHost_v2(void **address, size_t bytes) {
    READY;
    pthread_mutex_lock(&pinning);
    Pinned *room = pinned;
    while (room->start) room++;
    *room = (Pinned){ *address = malloc(bytes), bytes };
    return pthread_mutex_unlock(&pinning);
}
int cuMemFreeHost(void *address) { READY; return drain(0), pinned_at(address)->start = 0, free(address), OK; }

int cuStreamCreate(Stream **stream, unsigned flags) {
    READY;
    *stream = calloc(1, sizeof(Stream));
    pthread_mutex_lock(&working);
    (*stream)->next = streams, streams = *stream;
    return pthread_mutex_unlock(&working);
}
int cuStreamSynchronize(Stream *stream) { READY; return __sync_fetch_and_add(&waits, 1), stream ? drain(stream) : OK; }

// A real driver would copy pageable memory too, but only by waiting.
int cuMemcpyAsync(char *to, char *from, size_t length, Stream *stream) {
    READY;
    return pinned_at(from) || pinned_at(to) ? enqueue(stream, (Work){ .to = to, .from = from, .length = length }) : INVALID;
}

int cuModuleLoadDataEx(char **module, const char *ptx, unsigned count, const int *options, void **values) {
    enum { ERROR_LOG_BUFFER = 5 };
    READY;
    if (!due("module")) return *module = strdup(ptx), OK;
    for (unsigned i = 0; i < count; i++)
        if (options[i] == ERROR_LOG_BUFFER) strcpy(values[i], "ptxas fatal");
    return BAD_PTX;
}
int cuModuleGetFunction(char **function, char *module, const char *name) { READY; return *function = module, strstr(module, name) ? OK : INVALID; }
int cuLaunchKernel(const char *function, unsigned groups, unsigned groups_y, unsigned groups_z, unsigned threads, unsigned threads_y,
                   unsigned threads_z, unsigned shared, Stream *stream, void **parameters, void **extra) {
    READY;
    if (parameters || extra[0] != (void *)1 || extra[2] != (void *)2 || extra[4] || groups_y * groups_z * threads_y * threads_z != 1) return INVALID;
    size_t length = *(size_t *)extra[3];
    Work launch = { .kernel = function, .from = memcpy(malloc(length), extra[1], length), .length = length, groups, threads, due("launch") };
    return __sync_fetch_and_add(&launches, 1), enqueue(stream, launch);
}
