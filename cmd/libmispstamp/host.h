#ifndef MISPSTAMP_HOST_H
#define MISPSTAMP_HOST_H

#include <libavcodec/bsf.h>
#include <libavutil/opt.h>

/* Logs one line. Go cannot call av_log, which is variadic. */
void host_log(AVBSFContext *ctx, int level, const char *line);
/* Makes the program's signal handlers safe to run on a thread that is in Go code. */
void host_share_signals(void);
/* Returns the origin of a packet, which may be NULL, or zero. */
uint64_t host_origin(const AVPacket *pkt);
/* Returns the name of a filter in the host's graphs that gives a picture the origin of another, or NULL. */
const char *host_mixing_filter(void);

#endif
