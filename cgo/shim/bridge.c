#include <libavutil/opt.h>

#include "shim.h"

#include "_cgo_export.h"

/* Twice what FFmpeg gives its own protocols, because each call into Go costs more. */
enum { BUFFER_SIZE = 64 << 10 };

/* The opaque of a bridge. It answers for the options that demuxers ask FFmpeg's own HTTP protocol for. */
typedef struct Opaque {
    const AVClass *class;
    uintptr_t handle;
    char *location, *mime_type;
} Opaque;

static const AVOption opaque_options[] = {
    { "location", NULL, offsetof(Opaque, location), AV_OPT_TYPE_STRING },
    { "mime_type", NULL, offsetof(Opaque, mime_type), AV_OPT_TYPE_STRING },
    { NULL },
};

static const AVClass opaque_class = { "mispstamp", av_default_item_name, opaque_options, LIBAVUTIL_VERSION_INT };

static void *opaque_of(void *pb, void *previous)
{
    return previous ? NULL : ((AVIOContext *)pb)->opaque;
}

static const AVClass located_class = {
    "mispstamp", av_default_item_name, NULL, LIBAVUTIL_VERSION_INT, .child_next = opaque_of,
};

static int read_from_go(void *opaque, uint8_t *buffer, int size)
{
    int ret;

    if (shim_is_oversize())
        return AVERROR_EXIT;
    ret = shimRead(((Opaque *)opaque)->handle, buffer, size);
    shim_note_supplied(ret);
    return ret;
}

static int write_to_go(void *opaque, const uint8_t *buffer, int size)
{
    return shimWrite(((Opaque *)opaque)->handle, (uint8_t *)buffer, size);
}

static int64_t seek_in_go(void *opaque, int64_t offset, int whence)
{
    return shimSeek(((Opaque *)opaque)->handle, offset, whence);
}

AVIOContext *shim_io_new(uintptr_t handle, int reads, int writes, int seeks)
{
    uint8_t *buffer = av_malloc(BUFFER_SIZE);
    Opaque *ours    = av_mallocz(sizeof(*ours));
    AVIOContext *pb = NULL;

    if (buffer && ours)
        pb = avio_alloc_context(buffer, BUFFER_SIZE, writes, ours, reads ? read_from_go : NULL,
                                writes ? write_to_go : NULL, seeks ? seek_in_go : NULL);
    if (!pb) {
        av_free(buffer);
        av_free(ours);
        return NULL;
    }
    *ours = (Opaque){ &opaque_class, handle };
    if (writes && seeks)
        pb->min_packet_size = BUFFER_SIZE; /* or the muxer flushes after every packet, as it should for a stream */
    return pb;
}

int shim_io_locate(AVIOContext *pb, const char *location, const char *mime_type)
{
    Opaque *ours = pb->opaque;

    ours->location  = av_strdup(location);
    ours->mime_type = av_strdup(mime_type);
    pb->av_class   = &located_class;
    return ours->location && ours->mime_type ? 0 : AVERROR(ENOMEM);
}

void shim_io_free(AVIOContext *pb)
{
    av_opt_free(pb->opaque);
    av_freep(&pb->opaque);
    av_freep(&pb->buffer);
    avio_context_free(&pb);
}
