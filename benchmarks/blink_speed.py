"""The cost of a frame beside a full-frame Viola-Jones search, and the pace on 1080p video."""

import time
import tracemalloc
from pathlib import Path
from tempfile import TemporaryDirectory

import av
import cv2
import numpy as np

from benchmarks.blinks import real_clips
from benchmarks.common import spread_ms
from blink.detector import make_detector
from blink.finder import cascade
from blink.scan import scan
from blink.types import Picture
from blink.video import Video

FPS = 30
N_ROUNDS = 4  # Forward and back, of about 5 s each.


def write_1080p(path: Path, frames: list[Picture]) -> None:
    """H.264 at 12 Mbit/s, with sensor noise for the bits to go to."""
    noise = np.random.default_rng(0).integers(0, 8, (1200, 1920), dtype=np.uint8)
    with av.open(str(path), "w") as container:
        stream = container.add_stream("libx264", FPS, {"preset": "superfast", "b": "12M"})
        stream.width, stream.height = 1920, 1080
        for number, frame in enumerate(frames):
            picture = cv2.add(cv2.resize(frame, (1920, 1080)), noise[number * 7 % 120 :][:1080])
            container.mux(stream.encode(av.VideoFrame.from_ndarray(picture, "gray")))
        container.mux(stream.encode(None))


def repeat(source: Path, path: Path, n_times: int) -> Path:
    with av.open(str(path), "w") as copy:
        stream = None
        for index in range(n_times):
            with av.open(str(source)) as original:
                video = original.streams.video[0]
                stream = stream or copy.add_stream_from_template(video)
                for packet in original.demux(video):
                    if packet.dts is not None:
                        packet.pts += index * video.duration
                        packet.dts += index * video.duration
                        packet.stream = stream
                        copy.mux(packet)
    return path


def main() -> None:
    cv2.setNumThreads(1)
    clips = real_clips()
    costs_s, searches_s = [], []
    for clip in clips:
        frames = [cv2.resize(frame[:, -480:], (640, 480)) for frame in clip.frames]
        detector = make_detector()
        for number, frame in enumerate((frames + frames[::-1]) * N_ROUNDS):
            start_s = time.process_time()
            detector.push(frame, number / FPS)
            costs_s.append(time.process_time() - start_s)
        for frame in frames[::25]:
            start_s = time.process_time()
            cascade("eye_tree_eyeglasses").detectMultiScale(frame)
            searches_s.append(time.process_time() - start_s)
    print(
        f"640 × 480, searches included: mean {np.mean(costs_s) * 1000:.2f} ms; {spread_ms(costs_s)}"
    )
    print(f"Viola-Jones on the full frame: mean {np.mean(searches_s) * 1000:.1f} ms")

    frames = max(clips, key=lambda clip: clip.frames[0].size).frames
    with TemporaryDirectory() as scratch:
        write_1080p(once := Path(scratch, "once.mp4"), frames + frames[::-1])
        long = repeat(once, Path(scratch, "long.mp4"), N_ROUNDS)
        wall_s, cpu_s = time.perf_counter(), time.process_time()
        duration_s = len(scan(long).readings) / FPS
        wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
        print(
            f"1080p, {duration_s:.0f} s: {duration_s / wall_s:.1f} times real time, and "
            f"{duration_s / cpu_s:.1f} times by processor time"
        )
        wall_s = time.perf_counter()
        with Video(long) as video:
            n_frames = sum(1 for _ in video.frames())
        print(f"Decoding alone: {n_frames / FPS / (time.perf_counter() - wall_s):.1f} times")
        for path in (once, long):
            tracemalloc.start()
            n_frames = len(scan(path).readings)
            peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
            tracemalloc.stop()
            print(f"Peak of Python's and NumPy's memory, {n_frames} frames: {peak_mb:.1f} MB")
