/*
 * An SRT receiver holds each packet for the link's latency, and drops what it holds when the sender closes. FFmpeg does
 * not tell what latency the two have agreed on. Where it is static, the linker sends its closing through here.
 */
#include <stdbool.h>
#include <stddef.h>

#include <libavutil/time.h>

/* Of SRT_SOCKOPT and SRT_SOCKSTATUS, in srt.h. */
enum { STATE = 17, UNACKNOWLEDGED = 19, SENDER = 21, PEER_LATENCY = 44, CONNECTED = 5 };

enum { STEP_MS = 10, MARGIN_MS = 250, LONGEST_MS = 5000 };

__attribute__((weak)) int __real_srt_close(int socket);
__attribute__((weak)) int srt_getsockflag(int socket, int option, void *value, int *size);

static int option(int socket, int name)
{
    int value = 0, size = sizeof(value);

    return srt_getsockflag(socket, name, &value, &size) < 0 ? 0 : value;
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
