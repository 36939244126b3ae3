// Zoom for the report's large pictures, and search for its large trees. A picture stays an image, and names are only ever set as text.
"use strict";
for (const viewer of document.querySelectorAll(".viewer")) {
  const [tools, search, status, frame, sheet] = [".tools", "input", "output", ".frame", ".sheet"].map(
    (selector) => viewer.querySelector(selector));
  const key = (text) => text.normalize("NFC").replaceAll("_", " ").toLowerCase();
  // A tip's x and y are shares of the picture's width and height, from its top left corner.
  const findable = JSON.parse(viewer.dataset.findable || '{"tips": [], "nodes": {}}');
  const tips = findable.tips.map(([name, x, y]) => ({ name, x, y, key: key(name) }));
  const legible = Number(viewer.dataset.legible), STEP = 1.5, MOST_MARKED = 500, NEAR = 14;
  let found = [], current = 0, drag = null;

  const whole = () => Math.min(frame.clientWidth, 0.85 * innerHeight * sheet.offsetWidth / sheet.offsetHeight - 4);
  const scrollTo = (x, y, left = frame.clientWidth / 2, top = frame.clientHeight / 2) =>
    frame.scrollTo(sheet.offsetLeft + x * sheet.offsetWidth - left, y * sheet.offsetHeight - top);
  // Whatever is at `left` and `top` in the frame stays there.
  const resize = (width, left = frame.clientWidth / 2, top = frame.clientHeight / 2) => {
    const x = (frame.scrollLeft + left - sheet.offsetLeft) / sheet.offsetWidth;
    const y = (frame.scrollTop + top) / sheet.offsetHeight;
    sheet.style.width = `${Math.max(Math.min(width, 3 * legible), Math.min(whole(), legible))}px`;
    scrollTo(x, y, left, top);
  };
  const show = () => {
    sheet.querySelectorAll(".mark").forEach((mark) => mark.remove());
    const tip = found[current];
    status.textContent = tip ? `${current + 1} of ${found.length}: ${tip.name}` : search.value.trim() && "Not found";
    for (const one of new Set(tip ? [tip, ...found.slice(0, MOST_MARKED)] : [])) {
      const mark = sheet.appendChild(document.createElement("span"));
      mark.className = one === tip ? "mark current" : "mark";
      Object.assign(mark.style, { left: `${100 * one.x}%`, top: `${100 * one.y}%` });
    }
    if (tip) {
      resize(Math.max(sheet.offsetWidth, legible));
      scrollTo(tip.x, tip.y);
    }
  };
  const step = (by) => {
    current = (current + by + found.length) % found.length || 0;
    show();
  };

  search.addEventListener("input", () => {
    const wanted = key(search.value).trim();
    // A node is shown by its tips, which are a run of all the tips that may wrap around.
    const [start, size] = findable.nodes[/^node ?(\d+)$/.exec(wanted)?.[1]] ?? [];
    found = size ? [...tips, ...tips].slice(start, start + size) : tips.filter((tip) => wanted && tip.key.includes(wanted));
    found.sort((one, other) => one.y - other.y);
    current = Math.max(found.findIndex((tip) => tip.key === wanted), 0);
    show();
  });
  search.addEventListener("keydown", (event) => event.key === "Enter" && step(event.shiftKey ? -1 : 1));
  const actions = {
    next: () => step(1),
    in: () => resize(sheet.offsetWidth * STEP),
    out: () => resize(sheet.offsetWidth / STEP),
    whole: () => resize(0),
  };
  tools.querySelectorAll("button").forEach((button) => button.addEventListener("click", actions[button.name]));
  // With Ctrl, these keys zoom the whole page. The arrow keys scroll the frame by themselves.
  frame.addEventListener("keydown", (event) => {
    const action = actions[{ "+": "in", "=": "in", "-": "out", 0: "whole" }[event.key]];
    if (action && !event.ctrlKey && !event.metaKey) action();
  });
  // A plain wheel goes on scrolling. Browsers report a pinch on a touchpad as the wheel with Ctrl.
  frame.addEventListener("wheel", (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    const box = frame.getBoundingClientRect(), factor = STEP ** Math.max(-1, Math.min(1, -event.deltaY / 100));
    resize(sheet.offsetWidth * factor, event.clientX - box.left, event.clientY - box.top);
  }, { passive: false });
  sheet.addEventListener("mousedown", (event) => {
    if (event.button) return;
    event.preventDefault();
    frame.focus({ preventScroll: true });
    drag = [frame.scrollLeft + event.clientX, frame.scrollTop + event.clientY];
  });
  addEventListener("mouseup", () => (drag = null));
  // The largest trees have no room for names, so the pointer shows that of the nearest tip.
  sheet.addEventListener("mousemove", (event) => {
    if (drag) return frame.scrollTo(drag[0] - event.clientX, drag[1] - event.clientY);
    if (!tips.length) return;
    const box = sheet.getBoundingClientRect();
    const away = (tip) => Math.hypot(box.left + tip.x * box.width - event.clientX, box.top + tip.y * box.height - event.clientY);
    const nearest = tips.reduce((best, tip) => (away(tip) < away(best) ? tip : best));
    sheet.title = away(nearest) < NEAR ? nearest.name : "";
  });
  tools.hidden = false;
}
