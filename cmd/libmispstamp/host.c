#include <signal.h>
#include <string.h>

#include "host.h"

/* This has the compiler check Go's exports against what the filter calls. */
#include "_cgo_export.h"
#include "../../cgo/filter/ffmpeg/misp_stamp.h"
#include "../../cgo/filter/ffmpeg/misp_stamp_tap.h"

void host_log(AVBSFContext *ctx, int level, const char *line)
{
    av_log(ctx, level, "%s\n", line);
}

/* A goroutine's stack is too small for a C handler, so each must ask for the signal stack (see Go's os/signal). */
void host_share_signals(void)
{
    static const int signals[] = { SIGINT, SIGTERM, SIGQUIT, SIGHUP, SIGXCPU };

    for (size_t i = 0; i < sizeof(signals) / sizeof(*signals); i++) {
        struct sigaction action;

        if (!sigaction(signals[i], NULL, &action) && action.sa_handler != SIG_DFL && action.sa_handler != SIG_IGN) {
            action.sa_flags |= SA_ONSTACK;
            sigaction(signals[i], &action, NULL);
        }
    }
}

/* Set before any thread starts. Until then opaque_ref is another program's, and no packet need be shown to Go. */
static int has_origins;

void misp_stamp_expect(const char *filters)
{
    if (strstr(filters, "misp_stamp")) {
        has_origins = 1;
        hostExpect((char *)filters);
    }
}

/* These make a picture from several, or from an earlier one, and give it the properties of the latest that
 * they have seen. */
static const char *const mixing_filters[] = { "minterpolate", "pullup", "framerate", "telecine", "detelecine" };
static const char *mixing_filter;

void misp_stamp_graph(const char *graph)
{
    for (size_t i = 0; i < sizeof(mixing_filters) / sizeof(*mixing_filters); i++) {
        const char *name = mixing_filters[i];

        for (const char *at = strstr(graph, name); at; at = strstr(at + 1, name))
            if ((at == graph || strchr(",;] \t\n", at[-1])) && strchr("=,;[@ \t\n", at[strlen(name)]))
                mixing_filter = name;
    }
}

const char *host_mixing_filter(void)
{
    return mixing_filter;
}

void misp_stamp_tap(int file, const char *url, int stream, const AVCodecParameters *par, AVPacket *pkt)
{
    if (has_origins && par->codec_type == AVMEDIA_TYPE_VIDEO && pkt->opaque_ref)
        *(MispOrigin *)pkt->opaque_ref->data = hostNote(file, (char *)url, stream, (AVCodecParameters *)par, pkt);
}

uint64_t host_origin(const AVPacket *pkt)
{
    return has_origins && pkt && pkt->opaque_ref ? *(const MispOrigin *)pkt->opaque_ref->data : 0;
}
