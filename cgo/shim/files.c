#include "watch.h"

#include "_cgo_export.h"

static int open_through_go(AVFormatContext *s, AVIOContext **pb, const char *url, int flags, AVDictionary **options)
{
    ShimWatch *watch = shim_watch_of(s);

    return watch ? shimOpen(watch->files, s, pb, (char *)url, flags, options) : AVERROR(EACCES);
}

static int close_through_go(AVFormatContext *s, AVIOContext *pb)
{
    ShimWatch *watch = shim_watch_of(s);

    return watch && pb ? shimClose(watch->files, pb) : 0;
}

void shim_watch_serve(ShimWatch *watch, AVFormatContext *s, uintptr_t files)
{
    watch->files       = files;
    watch->ffmpeg_open = s->io_open;
    s->io_open         = open_through_go;
    s->io_close2       = close_through_go;
}

int shim_watch_open(ShimWatch *watch, AVFormatContext *s, AVIOContext **pb, const char *url, int flags,
                    AVDictionary **options)
{
    AVIOInterruptCB callback = shim_watch_callback(watch);
    ShimWatch *outer         = shim_watch_enter(watch);
    int ret;

    if (s)
        ret = watch->ffmpeg_open(s, pb, url, flags, options);
    else
        ret = avio_open2(pb, url, flags, &callback, options);
    shim_watch_enter(outer);
    return ret;
}
