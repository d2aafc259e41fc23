#ifndef MISPSTAMP_WATCH_H
#define MISPSTAMP_WATCH_H

#include <pthread.h>
#include <stdatomic.h>

#include "shim.h"

enum { SHIM_SENDERS = 16, SHIM_REPORTS = 256 };

/* What rtp_linux.c keeps of one stream. */
typedef struct ShimSender {
    int has_source;
    uint32_t source;
    uint16_t number, renumbering;

    uint64_t unplaced; /* the time that its latest sender report said, until a packet follows */
    uint64_t reported; /* and that FFmpeg was shown */
    uint32_t ticks;
    int is_far; /* that report was far from the video's */
} ShimSender;

struct ShimWatch {
    atomic_int interrupted;
    atomic_uint io_count;
    atomic_int lost;   /* messages of the kind SHIM_LOG_LOSS */
    atomic_int missed; /* RTP packets, since Go last asked */

    int frame_limit, oversize; /* see read.c */
    atomic_llong supplied;     /* bytes, in this call of the demuxer */

    uintptr_t transport; /* the handle of the writer for a transport stream in RTP, or zero */
    uintptr_t files; /* the handle of Go's, if the watch serves a context */
    int (*ffmpeg_open)(AVFormatContext *s, AVIOContext **pb, const char *url, int flags, AVDictionary **options);

    ShimSender senders[SHIM_SENDERS];
    uint64_t correction; /* from what the video's reports say to what FFmpeg is shown */
    ShimReport reports[SHIM_REPORTS];
    int nb_reports;

    pthread_mutex_t lock; /* guards log and log_kind */
    ShimLogKind log_kind;
    char log[SHIM_LOG_SIZE];
};

/*
 * Returns the watch of a format context, or NULL for anything else that has a class. A context is ours if it has our
 * interrupt callback, which the contexts inside HLS and DASH inherit.
 */
ShimWatch *shim_watch_of(void *source);

/* Gives a watch, or none, all that is logged on this thread from now on, and returns the one that had it. */
ShimWatch *shim_watch_enter(ShimWatch *watch);

#endif
