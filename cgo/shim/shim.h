#ifndef MISPSTAMP_SHIM_H
#define MISPSTAMP_SHIM_H

#include <stdint.h>

#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>

#if LIBAVCODEC_VERSION_INT < AV_VERSION_INT(61, 19, 0)
#error mispstamp needs FFmpeg 7.1 or later. Build with make, or see docs/building.md.
#endif

/* packet.c */

/* Gives pkt a new padded buffer of the given size, and returns the old one, or NULL if there is no memory. */
AVBufferRef *shim_packet_renew(AVPacket *pkt, int size);
void shim_buffer_release(AVBufferRef *buffer);

/* watch.c */

/* What Go and the threads of one format context share. */
typedef struct ShimWatch ShimWatch;

ShimWatch *shim_watch_new(void);
void shim_watch_free(ShimWatch *watch);
AVIOInterruptCB shim_watch_callback(ShimWatch *watch);
void shim_watch_interrupt(ShimWatch *watch, int interrupted);
unsigned shim_watch_io_count(ShimWatch *watch);
int shim_watch_take_missed(ShimWatch *watch);

/* read.c */

void shim_watch_limit_frames(ShimWatch *watch, int bytes);
int shim_watch_oversize(ShimWatch *watch);
/* Reads a packet or, with none, finds out about the streams. */
int shim_watch_read(ShimWatch *watch, AVFormatContext *s, AVPacket *pkt);

/* Counts bytes that the demuxer of a list has been given. Any thread may. */
void shim_watch_count(ShimWatch *watch, int bytes);

/* These concern the shim_watch_read that this thread is in, and do nothing outside one. */
void shim_note_supplied(int bytes);
int shim_is_oversize(void);
int shim_watch_polls_oversize(ShimWatch *watch);

/* srt.c */

/* All is zero for a connection that has broken. */
typedef struct ShimSRTState {
    int is_connected;
    int acknowledgements;
    int unacknowledged; /* packets */
    int latency_ms;     /* for which the receiver holds each */
} ShimSRTState;

/* Returns the connected socket whose option lossmaxttl is the mark, or zero. */
int shim_srt_find(int mark);
ShimSRTState shim_srt_state(int socket);
void shim_srt_forbid_lingering(int socket);

/* log.c */

#define SHIM_LOG_SIZE 512

/* See LogKind in log.go. */
typedef enum ShimLogKind {
    SHIM_LOG_NOTHING,
    SHIM_LOG_NO_FRAGMENT,
    SHIM_LOG_ERROR,
    SHIM_LOG_CERTIFICATE,
    SHIM_LOG_LOSS,
} ShimLogKind;

void shim_install_log(void);
/* Moves the message that is kept into text, which has SHIM_LOG_SIZE bytes, and returns its kind. */
ShimLogKind shim_watch_take_log(ShimWatch *watch, char *text);
int shim_watch_lost(ShimWatch *watch);
/* Gives a watch, or none, what protocols log on this thread from now on, and returns the one that had it. */
ShimWatch *shim_watch_hear_protocols(ShimWatch *watch);

/* files.c */

/* Has a context open and close its files through Go. */
void shim_watch_serve(ShimWatch *watch, AVFormatContext *s, uintptr_t files);
/* Opens a URL with FFmpeg's protocols: those that a context which is served allows, or any if that is NULL. */
int shim_watch_open(ShimWatch *watch, AVFormatContext *s, AVIOContext **pb, const char *url, int flags,
                    AVDictionary **options);

/* format.c */

int shim_is_format_option(const char *name);
int shim_copy_chapters(AVFormatContext *to, const AVFormatContext *from);
int shim_make_attachment(AVStream *to, const AVStream *from);
int shim_open_discard(AVFormatContext *s);
void shim_close_discard(AVFormatContext *s);

/* bridge.c */

AVIOContext *shim_io_new(uintptr_t handle, int reads, int writes, int seeks);
int shim_io_locate(AVIOContext *pb, const char *location, const char *mime_type);
void shim_io_free(AVIOContext *pb);

#endif
