# shellcheck shell=bash
# What our builds of FFmpeg have in common. Source lib.sh first.

# Autodetection is off, so that the result does not depend on what else a machine has installed.
# Demuxers, muxers, parsers, protocols and bitstream filters are all on by default.
# Of the decoders, these are the ones that probing needs to learn a stream's size or sample rate.
# shellcheck disable=SC2034 # the scripts that source this one use it
ffmpeg_flags=(
	--disable-autodetect --disable-doc --disable-debug --disable-shared --enable-static --enable-pic
	--enable-pthreads --enable-zlib --enable-gnutls --enable-libsrt --enable-libxml2
	--disable-devices --disable-hwaccels --disable-encoders --disable-filters --disable-decoders
	'--enable-decoder=h264,hevc,mpeg1video,mpeg2video,mpeg4,h263,vc1,vp8,vp9,av1,prores,dnxhd,dvvideo,rawvideo'
	'--enable-decoder=mjpeg,png,bmp,gif,webp'
	'--enable-decoder=aac,aac_latm,ac3,eac3,mp1,mp2,mp3,dca,truehd,mlp,opus,vorbis,flac,alac,s302m,amrnb,amrwb'
	'--enable-decoder=wmav2,nellymoser,pcm_*,adpcm_ima_wav,adpcm_ima_qt,adpcm_ms'
	'--enable-decoder=dvbsub,dvdsub,pgssub,ass,ssa,subrip,movtext,webvtt'
)

need_ffmpeg_tools() {
	need cc=gcc make=make xz=xz-utils pkg-config=pkg-config \
		pc:zlib=zlib1g-dev pc:gnutls=libgnutls28-dev pc:srt=libsrt-gnutls-dev pc:libxml-2.0=libxml2-dev
	case $(uname -m) in x86_64 | i?86) need nasm=nasm ;; esac
}

# ffmpeg_key TARBALL TEXT... names a cache entry by FFmpeg's version and by all else that shapes the build.
ffmpeg_key() {
	local name
	name=$(basename "$1" .tar.xz)
	shift
	echo "$name-$(printf '%s\n' "$(uname -sm)" "$@" | sha256 | cut -c1-12)"
}

# unpack_ffmpeg TARBALL DIR
unpack_ffmpeg() {
	rm -rf "$2"
	mkdir -p "$2"
	tar -xf "$1" -C "$2" --strip-components=1
}

# quietly LOG COMMAND... shows the command's output only if it fails.
quietly() {
	local log=$1
	shift
	"$@" >>"$log" 2>&1 || {
		tail -n 30 "$log" >&2
		die "$1 failed; the whole log is $log"
	}
}

cores() { getconf _NPROCESSORS_ONLN; }
