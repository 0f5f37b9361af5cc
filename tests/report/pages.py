"""The report as a browser would take it apart."""

from html.parser import HTMLParser


class Page(HTMLParser):
    """`charts` has the points of each chart's lines, by title."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.ids, self.headings, self.charts, self.text = set(), [], set(), [], {}, ""
        self._tables, self._since_tag, self._title, self._lines = {}, "", "", []
        self.feed(path.read_text(encoding="utf-8"))

    def table(self, title):
        header, *rows = self._tables[title]
        return [dict(zip(header, row, strict=True)) for row in rows]

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.tags.add(tag)
        self.ids.add(attributes.get("id"))
        self.links += [attributes[key] for key in ("href", "src") if key in attributes]
        if tag in ("h2", "h3", "summary", "td", "th"):
            self._since_tag = ""
        elif tag == "tr":
            self._tables.setdefault(self._title, []).append([])
        elif tag == "svg":
            self._lines = self.charts[attributes["aria-label"]] = []
        elif tag == "polyline":
            self._lines.append([tuple(map(int, point.split(","))) for point in attributes["points"].split()])
        elif tag == "span":
            self._since_tag += "\n"

    def handle_data(self, data):
        self._since_tag += data
        self.text += data

    def handle_endtag(self, tag):
        if tag == "h2":
            self.headings.append(self._since_tag)
        elif tag in ("h3", "summary"):
            self._title = self._since_tag.split("\n")[0].strip()
        elif tag in ("td", "th"):
            self._tables[self._title][-1].append(self._since_tag)
