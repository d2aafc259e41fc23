#include <signal.h>

#include "host.h"

/* This has the compiler check Go's exports against what the filter calls. */
#include "_cgo_export.h"
#include "../../cgo/filter/ffmpeg/misp_stamp.h"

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
