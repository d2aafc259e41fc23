#ifndef MISPSTAMP_WATCH_H
#define MISPSTAMP_WATCH_H

#include <pthread.h>
#include <stdatomic.h>

#include "shim.h"

struct ShimWatch {
    atomic_int interrupted;
    atomic_uint io_count;
    atomic_int lost;   /* messages of the kind SHIM_LOG_LOSS */
    atomic_int missed; /* RTP packets, since Go last asked */

    int frame_limit, oversize; /* see read.c */
    atomic_llong supplied;     /* bytes, in this call of the demuxer */

    uintptr_t files; /* the handle of Go's, if the watch serves a context */
    int (*ffmpeg_open)(AVFormatContext *s, AVIOContext **pb, const char *url, int flags, AVDictionary **options);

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
