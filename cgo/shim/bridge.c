#include "shim.h"

#include "_cgo_export.h"

enum { BUFFER_SIZE = 64 << 10 };

static int read_from_go(void *opaque, uint8_t *buffer, int size)
{
    return shimRead((uintptr_t)opaque, buffer, size);
}

static int write_to_go(void *opaque, const uint8_t *buffer, int size)
{
    return shimWrite((uintptr_t)opaque, (uint8_t *)buffer, size);
}

static int64_t seek_in_go(void *opaque, int64_t offset, int whence)
{
    return shimSeek((uintptr_t)opaque, offset, whence);
}

AVIOContext *shim_io_new(uintptr_t handle, int writes, int seeks)
{
    uint8_t *buffer = av_malloc(BUFFER_SIZE);
    AVIOContext *pb = NULL;

    if (buffer && writes)
        pb = avio_alloc_context(buffer, BUFFER_SIZE, 1, (void *)handle, NULL, write_to_go, seek_in_go);
    else if (buffer)
        pb = avio_alloc_context(buffer, BUFFER_SIZE, 0, (void *)handle, read_from_go, NULL, seeks ? seek_in_go : NULL);
    if (!pb)
        av_free(buffer);
    else if (writes)
        pb->min_packet_size = BUFFER_SIZE; /* or the muxer flushes after every packet */
    return pb;
}

void shim_io_free(AVIOContext *pb)
{
    av_freep(&pb->buffer);
    avio_context_free(&pb);
}
