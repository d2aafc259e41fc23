/* FFmpeg tells of many things only in its log. This is the one place that reads its words, and gives them a kind. */
#include <stdio.h>
#include <string.h>

#include <libavutil/avstring.h>

#include "watch.h"

#include "_cgo_export.h"

static _Thread_local ShimWatch *connecting, *hearing_protocols;

ShimWatch *shim_watch_enter(ShimWatch *watch)
{
    ShimWatch *outer = connecting;

    connecting = watch;
    return outer;
}

ShimWatch *shim_watch_hear_protocols(ShimWatch *watch)
{
    ShimWatch *outer = hearing_protocols;

    hearing_protocols = watch;
    return outer;
}

/* Returns the watch that a message is for, or NULL. */
static ShimWatch *addressee(void *source)
{
    const AVClass *class = source ? *(const AVClass **)source : NULL;

    if (connecting)
        return connecting;
    if (class && !strcmp(class->class_name, "URLContext"))
        return hearing_protocols;
    return shim_watch_of(source);
}

ShimLogKind shim_watch_take_log(ShimWatch *watch, char *text)
{
    ShimLogKind kind;

    pthread_mutex_lock(&watch->lock);
    kind = watch->log_kind;
    memcpy(text, watch->log, SHIM_LOG_SIZE);
    watch->log_kind = SHIM_LOG_NOTHING;
    watch->log[0]   = '\0';
    pthread_mutex_unlock(&watch->lock);
    return kind;
}

int shim_watch_lost(ShimWatch *watch)
{
    return atomic_load(&watch->lost);
}

static int tells_of_loss(const char *format)
{
    return strstr(format, "failed too many times, skipping") || strstr(format, "segments ahead, expired") ||
           av_strstart(format, "failed to rename file", NULL);
}

static ShimLogKind classify(int level, const char *format)
{
    if (level <= AV_LOG_WARNING && tells_of_loss(format))
        return SHIM_LOG_LOSS;
    /* The NUT demuxer tells that it steps over damage only when it is debugged. */
    if (av_strstart(format, "syncing from", NULL))
        return SHIM_LOG_ERROR;
    if (level > AV_LOG_ERROR)
        return SHIM_LOG_NOTHING;
    if (av_strstart(format, "Error when loading first fragment", NULL))
        return SHIM_LOG_NO_FRAGMENT;
    return SHIM_LOG_ERROR;
}

static void count_missed(void *source, int level, const char *format, va_list args)
{
    ShimWatch *watch;
    va_list count;

    if (level != AV_LOG_WARNING || strcmp(format, "RTP: missed %d packets\n"))
        return;
    watch = shim_watch_of(source);
    if (!watch)
        return;
    va_copy(count, args);
    atomic_fetch_add(&watch->missed, va_arg(count, int));
    va_end(count);
}

/* The first error is the cause of those that follow. Only a loss replaces it. */
static void keep(ShimWatch *watch, ShimLogKind kind, const char *text)
{
    pthread_mutex_lock(&watch->lock);
    if (!watch->log[0] || watch->log_kind == SHIM_LOG_NO_FRAGMENT || kind == SHIM_LOG_LOSS) {
        av_strlcpy(watch->log, text, SHIM_LOG_SIZE);
        watch->log_kind = kind;
    }
    pthread_mutex_unlock(&watch->lock);
    if (kind == SHIM_LOG_LOSS)
        atomic_fetch_add(&watch->lost, 1);
}

static void print(void *source, int level, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    av_log_default_callback(source, level, format, args);
    va_end(args);
}

static void route_log(void *source, int level, const char *format, va_list args)
{
    ShimLogKind kind = classify(level, format);
    ShimWatch *watch = NULL;
    char text[8 * SHIM_LOG_SIZE]; /* a long URL must be whole when it is masked */

    count_missed(source, level, format, args);
    if (kind != SHIM_LOG_NOTHING)
        watch = addressee(source);
    if (!watch && level > av_log_get_level())
        return;
    vsnprintf(text, sizeof(text), format, args);
    if (strstr(text, "://"))
        shimMask(text, sizeof(text));
    /* Some TLS libraries' words are only an argument of the format. */
    if (kind == SHIM_LOG_ERROR && strstr(text, "certificate"))
        kind = SHIM_LOG_CERTIFICATE;
    if (watch)
        keep(watch, kind, text);
    print(source, level, "%s", text);
}

void shim_install_log(void)
{
    av_log_set_callback(route_log);
}
