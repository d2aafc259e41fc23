/*
 * What FFmpeg does not tell of an SRT connection is asked of libsrt, by its public header. Its functions are looked up
 * in the running program, so that they are those of FFmpeg's own copy, and an FFmpeg without SRT needs none.
 */
#include "shim.h"

#if __has_include(<srt/srt.h>) && __has_include(<dlfcn.h>)

#include <dlfcn.h>
#include <pthread.h>

#include <srt/srt.h>

/* How many sockets the process may have made since the one that is looked for. */
enum { FURTHEST = 1 << 16 };

static struct {
    __typeof__(srt_create_socket) *create_socket;
    __typeof__(srt_close) *close;
    __typeof__(srt_getsockstate) *getsockstate;
    __typeof__(srt_getsockflag) *getsockflag;
    __typeof__(srt_setsockflag) *setsockflag;
    __typeof__(srt_bstats) *bstats;
} srt;

static void look_up(void)
{
    void *program = dlopen(NULL, RTLD_LAZY);

    if (!program)
        return;
    srt.create_socket = dlsym(program, "srt_create_socket");
    srt.close         = dlsym(program, "srt_close");
    srt.getsockstate  = dlsym(program, "srt_getsockstate");
    srt.getsockflag   = dlsym(program, "srt_getsockflag");
    srt.setsockflag   = dlsym(program, "srt_setsockflag");
    srt.bstats        = dlsym(program, "srt_bstats");
}

static int has_library(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;

    pthread_once(&once, look_up);
    return srt.create_socket && srt.close && srt.getsockstate && srt.getsockflag && srt.setsockflag && srt.bstats;
}

static int option(SRTSOCKET socket, SRT_SOCKOPT name)
{
    int value = 0, size = sizeof(value);

    return srt.getsockflag(socket, name, &value, &size) < 0 ? 0 : value;
}

/* libsrt has no list of its sockets, but numbers them downwards. So the latest lie just above a new one. */
int shim_srt_find(int mark)
{
    SRTSOCKET newest = has_library() ? srt.create_socket() : SRT_INVALID_SOCK;

    if (newest == SRT_INVALID_SOCK)
        return 0;
    srt.close(newest);
    for (int age = 1; age <= FURTHEST; age++) {
        SRTSOCKET socket = (newest + age) % SRTGROUP_MASK;

        if (srt.getsockstate(socket) == SRTS_CONNECTED && option(socket, SRTO_LOSSMAXTTL) == mark)
            return socket;
    }
    return 0;
}

ShimSRTState shim_srt_state(int socket)
{
    /* A later library, which is loaded in place of that of the header, may have added to the end. */
    SRT_TRACEBSTATS statistics[4];

    if (srt.getsockstate(socket) != SRTS_CONNECTED || srt.bstats(socket, statistics, 0) < 0)
        return (ShimSRTState){ 0 };
    return (ShimSRTState){
        .is_connected     = 1,
        .acknowledgements = statistics->pktRecvACKTotal,
        .unacknowledged   = option(socket, SRTO_SNDDATA),
        .latency_ms       = option(socket, SRTO_PEERLATENCY),
    };
}

void shim_srt_forbid_lingering(int socket)
{
    const struct linger none = { 0 };

    if (srt.getsockstate(socket) == SRTS_CONNECTED)
        srt.setsockflag(socket, SRTO_LINGER, &none, sizeof(none));
}

#else /* No socket is ever found, so none is asked about. */

int shim_srt_find(int mark)
{
    return 0;
}

ShimSRTState shim_srt_state(int socket)
{
    return (ShimSRTState){ 0 };
}

void shim_srt_forbid_lingering(int socket)
{
}

#endif
