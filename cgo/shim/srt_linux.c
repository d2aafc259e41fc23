/*
 * An SRT receiver holds each packet for the link's latency, and drops what it holds when the sender closes. FFmpeg does
 * not tell what latency the two have agreed on, nor whether the receiver acknowledges anything. Where it is static, the
 * linker sends its opening and closing through here.
 */
#include <stdbool.h>
#include <stddef.h>
#include <sys/socket.h>

#include <libavutil/time.h>

#include "watch.h"

/* Of SRT_SOCKOPT and SRT_SOCKSTATUS, in srt.h. */
enum { LINGER = 7, STATE = 17, UNACKNOWLEDGED = 19, SENDER = 21, PEER_LATENCY = 44, CONNECTED = 5 };

enum { STEP_MS = 10, MARGIN_MS = 250, LONGEST_MS = 5000 };

__attribute__((weak)) int __real_srt_close(int socket);
__attribute__((weak)) int srt_getsockflag(int socket, int option, void *value, int *size);
__attribute__((weak)) int srt_setsockflag(int socket, int option, const void *value, int size);
__attribute__((weak)) int __real_srt_epoll_add_usock(int poll, int socket, const int *events);

/* The start of SRT_TRACEBSTATS, which only ever grows at its end, and room for several times the rest. */
typedef struct Statistics {
    int64_t time, sent, received;
    int lost_sending, lost_receiving, resent, acknowledgements_sent, acknowledgements_received;
    int64_t rest[256];
} Statistics;

__attribute__((weak)) int srt_bstats(int socket, Statistics *statistics, int clear);

static int option(int socket, int name)
{
    int value = 0, size = sizeof(value);

    return srt_getsockflag(socket, name, &value, &size) < 0 ? 0 : value;
}

/* The last socket that FFmpeg polls while it opens a URL is that of the connection. */
int __wrap_srt_epoll_add_usock(int poll, int socket, const int *events)
{
    ShimWatch *watch = shim_watch_enter(NULL);

    shim_watch_enter(watch);
    if (watch)
        watch->srt_socket = socket;
    return __real_srt_epoll_add_usock(poll, socket, events);
}

int shim_srt_progress(ShimWatch *watch, int *acknowledgements)
{
    Statistics statistics;
    int socket = watch->srt_socket;

    if (!socket || option(socket, STATE) != CONNECTED || srt_bstats(socket, &statistics, 0) < 0)
        return 0;
    *acknowledgements = statistics.acknowledgements_received;
    return option(socket, UNACKNOWLEDGED) > 0;
}

void shim_srt_abort(ShimWatch *watch)
{
    const struct linger none = { 0 };

    if (!watch->srt_socket)
        return;
    srt_setsockflag(watch->srt_socket, LINGER, &none, sizeof(none));
    __real_srt_close(watch->srt_socket);
    watch->srt_socket = 0;
}

int __wrap_srt_close(int socket)
{
    bool sends = false;
    int size   = sizeof(sends);

    if (srt_getsockflag(socket, SENDER, &sends, &size) == 0 && sends) {
        for (int waited = 0;
             waited < LONGEST_MS && option(socket, STATE) == CONNECTED && option(socket, UNACKNOWLEDGED) > 0;
             waited += STEP_MS)
            av_usleep(STEP_MS * 1000);
        for (int left = option(socket, PEER_LATENCY) + MARGIN_MS; left > 0 && option(socket, STATE) == CONNECTED;
         left -= STEP_MS)
            av_usleep(STEP_MS * 1000);
    }
    return __real_srt_close(socket);
}
