#include <stdio.h>
#include <string.h>

#include <libavutil/avstring.h>

#include "watch.h"

#include "_cgo_export.h"

ShimWatch *shim_watch_new(void)
{
    ShimWatch *watch = av_mallocz(sizeof(*watch));

    if (watch && pthread_mutex_init(&watch->lock, NULL))
        av_freep(&watch);
    return watch;
}

void shim_watch_free(ShimWatch *watch)
{
    pthread_mutex_destroy(&watch->lock);
    av_dict_free(&watch->tls);
    av_free(watch);
}

static int is_interrupted(void *opaque)
{
    return atomic_load(&((ShimWatch *)opaque)->interrupted);
}

AVIOInterruptCB shim_watch_callback(ShimWatch *watch)
{
    return (AVIOInterruptCB){ is_interrupted, watch };
}

void shim_watch_interrupt(ShimWatch *watch, int interrupted)
{
    atomic_fetch_add(&watch->interrupted, interrupted ? 1 : -1);
}

void shim_watch_take_log(ShimWatch *watch, char *text)
{
    pthread_mutex_lock(&watch->lock);
    memcpy(text, watch->log, SHIM_LOG_SIZE);
    watch->log[0] = '\0';
    pthread_mutex_unlock(&watch->lock);
}

int shim_watch_lost(ShimWatch *watch)
{
    return atomic_load(&watch->lost);
}

int shim_watch_take_missed(ShimWatch *watch)
{
    return atomic_exchange(&watch->missed, 0);
}

const ShimReport *shim_watch_take_reports(ShimWatch *watch, int *count)
{
    *count = watch->nb_reports;
    watch->nb_reports = 0;
    return watch->reports;
}

AVDictionary **shim_watch_tls(ShimWatch *watch)
{
    return &watch->tls;
}

void shim_watch_divert(ShimWatch *watch, uintptr_t transport)
{
    watch->transport = transport;
}

ShimWatch *shim_watch_behind(const AVIOInterruptCB *callback)
{
    return callback && callback->callback == is_interrupted ? callback->opaque : NULL;
}

ShimWatch *shim_watch_of(void *source)
{
    const AVFormatContext *s = source;

    return s && s->av_class == avformat_get_class() ? shim_watch_behind(&s->interrupt_callback) : NULL;
}

static _Thread_local ShimWatch *connecting;

ShimWatch *shim_watch_enter(ShimWatch *watch)
{
    ShimWatch *outer = connecting;

    connecting = watch;
    return outer;
}

/* HLS and DASH go on past a segment that they cannot have, or a file that they cannot name, and only log it. */
static int tells_of_loss(const char *format)
{
    return strstr(format, "failed too many times, skipping") || strstr(format, "segments ahead, expired") ||
           av_strstart(format, "failed to rename file", NULL);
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
    /* The NUT demuxer tells that it steps over damage only when it is debugged. */
    int is_error     = level <= AV_LOG_ERROR || av_strstart(format, "syncing from", NULL);
    int is_loss      = level <= AV_LOG_WARNING && tells_of_loss(format);
    ShimWatch *watch = NULL;
    char text[8 * SHIM_LOG_SIZE];

    if (level == AV_LOG_WARNING && !strcmp(format, "RTP: missed %d packets\n") && shim_watch_of(source)) {
        va_list count;

        va_copy(count, args);
        atomic_fetch_add(&shim_watch_of(source)->missed, va_arg(count, int));
        va_end(count);
    }
    if (is_error || is_loss)
        watch = connecting ? connecting : shim_watch_of(source);
    if (!watch && level > av_log_get_level())
        return;
    vsnprintf(text, sizeof(text), format, args);
    if (strstr(text, "://"))
        shimCensor(text, sizeof(text));
    if (watch) {
        pthread_mutex_lock(&watch->lock);
        if (!watch->log[0] || av_strstart(watch->log, SHIM_NO_FRAGMENT, NULL) || is_loss)
            av_strlcpy(watch->log, text, SHIM_LOG_SIZE);
        pthread_mutex_unlock(&watch->lock);
        atomic_fetch_add(&watch->lost, is_loss);
    }
    print(source, level, "%s", text);
}

void shim_install_log(void)
{
    av_log_set_callback(route_log);
}
