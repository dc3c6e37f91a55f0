"""What a reader would see on a page."""

import re

_PROSE = """root => {
    const copy = root.cloneNode(true);
    const notProse = 'mjx-container, pre, code, script, style, .cm-editor';
    copy.querySelectorAll(notProse).forEach(node => node.remove());
    return copy.textContent;
}"""

# The text's color, and the backgrounds behind it from the outermost in.
_COLORS = """node => {
    const backgrounds = [];
    for (let at = node; at; at = at.parentElement) backgrounds.unshift(getComputedStyle(at).backgroundColor);
    return [getComputedStyle(node).color, backgrounds];
}"""


def raw_tex(root):
    """TeX that was left as text under this element, or that MathJax could not typeset."""
    left = re.findall(r".{0,30}(?:\$|\\[A-Za-z(\[]|\*\*).{0,30}", root.evaluate(_PROSE))
    errors = root.locator("mjx-merror, [data-mjx-error], mjx-assistive-mml [mathcolor=red]")
    return left + errors.all_text_contents()


def contrast(element):
    """The contrast ratio of an element's text, as WCAG 2 defines it. 4.5 counts as legible."""
    color, backgrounds = element.evaluate(_COLORS)
    ground = [255.0] * 3
    for background in backgrounds:
        ground = _over(background, ground)
    darker, lighter = sorted(_luminance(rgb) for rgb in (_over(color, ground), ground))
    return (lighter + 0.05) / (darker + 0.05)


def _over(color, ground):
    *rgb, alpha = [*map(float, re.findall(r"[\d.]+", color)), 1.0][:4]
    return [alpha * top + (1 - alpha) * below for top, below in zip(rgb, ground, strict=True)]


def _luminance(rgb):
    shares = [value / 255 for value in rgb]
    linear = [share / 12.92 if share <= 0.04045 else ((share + 0.055) / 1.055) ** 2.4 for share in shares]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]
