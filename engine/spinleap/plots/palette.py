"""The colours of every figure. The dashboard's page.css has the same ones, under the same names."""

# In the light theme, and in the dark. Orange and blue stay apart under every common colour blindness.
PALETTE = {
    "page": ("#f4f6f9", "#0f141d"),
    "card": ("#ffffff", "#181f2c"),
    "line": ("#e1e5ec", "#283244"),
    "edge": ("#c6cdd9", "#414e66"),
    "text": ("#1d2636", "#e7ecf5"),
    "quiet": ("#5b6678", "#9eabc0"),
    "accent": ("#2a52cc", "#85a5ff"),
    "on-accent": ("#ffffff", "#0f141d"),
    "warning": ("#fff4e3", "#3a2a10"),
    "warning-text": ("#703c00", "#ffd9a0"),
    "on": ("#33415c", "#aab7cf"),
    "off": ("#eff2f6", "#111722"),
    "off-patch": ("#c9d0dc", "#39445a"),
    "wrongly-off": ("#e66100", "#ff7f1f"),
    "wrongly-on": ("#00a0dc", "#00b4f5"),
    "share-low": ("#e4e0ef", "#312c49"),
    "share-high": ("#4b1d95", "#e2ccff"),
    "exact": ("#1d2636", "#e7ecf5"),
    "euler": ("#b5179e", "#f27ee0"),
    "midpoint": ("#0e7c57", "#43d39e"),
    "tau-leap": ("#8f6200", "#e8c14d"),
    "independent-sites": ("#5145cd", "#a9a1ff"),
    "mean-field": ("#667085", "#98a4b8"),
}
