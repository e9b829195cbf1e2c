"use strict";
const byId = (id) => document.getElementById(id);
const make = (tag, text = "") => Object.assign(document.createElement(tag), { textContent: text });

async function unpacked(packed) {
  const bytes = Uint8Array.from(atob(packed), (c) => c.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text();
}

async function paint(holder, packed) {
  const text = await unpacked(packed);
  holder.replaceChildren(new DOMParser().parseFromString(text, "image/svg+xml").documentElement);
  return text;
}

function offerSvg(link, text, name) {
  link.href = URL.createObjectURL(new Blob([text], { type: "image/svg+xml" }));
  link.download = name.replace(/[^\w.-]/g, "_") + ".svg";
}

document.querySelectorAll("[data-picture]").forEach(async (holder) => {
  const text = await paint(holder, holder.dataset.picture), link = make("a", "Save as SVG");
  holder.firstChild.style.width = holder.firstChild.getAttribute("width") + "pt";
  offerSvg(link, text, holder.dataset.name);
  holder.appendChild(make("p")).append(link);
});
