"""Draw a board into PsychoPy's window, with one OpenGL call."""

import ctypes

import numpy as np
from psychopy.visual.shaders import compileProgram
from pyglet import gl

from stimulus.board import N_COLOURS, Board
from stimulus.pictures import Pixels

_VERTEX = """
varying vec2 place;
void main() {
    place = vec2(0.5, -0.5) * gl_Vertex.xy + 0.5;
    gl_Position = gl_Vertex;
}
"""
_FRAGMENT = """
uniform sampler2D numbers;
uniform sampler2D palette;
varying vec2 place;
void main() {
    float number = texture2D(numbers, place).r * 255.0;
    gl_FragColor = vec4(texture2D(palette, vec2((number + 0.5) / 256.0, 0.5)).rgb, 1.0);
}
"""


class BoardPainter:
    """Needs the window's OpenGL context to be current."""

    def __init__(self, board: Board) -> None:
        self._program = compileProgram(_VERTEX, _FRAGMENT)
        gl.glUseProgram(self._program)
        for unit, name in enumerate((b"numbers", b"palette")):
            gl.glUniform1i(gl.glGetUniformLocation(self._program, name), unit)
        gl.glUseProgram(0)
        self._textures = (
            _texture(board.numbers, gl.GL_LUMINANCE),
            _texture(np.zeros((1, N_COLOURS, 3), np.uint8), gl.GL_RGB),
        )

    def draw(self, palette: Pixels) -> None:
        for unit, texture in enumerate(self._textures):
            gl.glActiveTexture(gl.GL_TEXTURE0 + unit)
            gl.glBindTexture(gl.GL_TEXTURE_2D, texture)
        colours = (gl.GL_RGB, gl.GL_UNSIGNED_BYTE, palette.tobytes())
        gl.glTexSubImage2D(gl.GL_TEXTURE_2D, 0, 0, 0, N_COLOURS, 1, *colours)
        gl.glActiveTexture(gl.GL_TEXTURE0)
        gl.glUseProgram(self._program)
        gl.glDisable(gl.GL_BLEND)
        gl.glRectf(-1, -1, 1, 1)
        gl.glEnable(gl.GL_BLEND)
        gl.glUseProgram(0)


def _texture(pixels: Pixels, layout: int) -> gl.GLuint:
    name = gl.GLuint()
    gl.glGenTextures(1, ctypes.byref(name))
    gl.glBindTexture(gl.GL_TEXTURE_2D, name)
    gl.glPixelStorei(gl.GL_UNPACK_ALIGNMENT, 1)
    for direction in (gl.GL_TEXTURE_MIN_FILTER, gl.GL_TEXTURE_MAG_FILTER):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, direction, gl.GL_NEAREST)
    for axis in (gl.GL_TEXTURE_WRAP_S, gl.GL_TEXTURE_WRAP_T):
        gl.glTexParameteri(gl.GL_TEXTURE_2D, axis, gl.GL_CLAMP_TO_EDGE)
    height, width = pixels.shape[:2]
    content = (layout, gl.GL_UNSIGNED_BYTE, pixels.tobytes())
    gl.glTexImage2D(gl.GL_TEXTURE_2D, 0, layout, width, height, 0, *content)
    return name
