"use strict";
// The page is complete without this script, which adds filtering, sorting and tracing.

function enableFilters(table, form) {
  const rows = [...table.querySelectorAll("tr.claim")];
  const { words, verdict, evidence, shown } = form.elements;
  function apply() {
    const wanted = words.value.toLowerCase().split(/\s+/);
    for (const row of rows) {
      const content = `${row.cells[0].textContent} ${row.dataset.topic}`.toLowerCase();
      row.hidden = !(
        wanted.every((word) => content.includes(word)) &&
        (!verdict.value || row.dataset.verdict === verdict.value) &&
        row.dataset.evidence.includes(evidence.value)
      );
    }
    shown.value = `${rows.filter((row) => !row.hidden).length} of ${rows.length} shown`;
  }
  form.addEventListener("input", apply);
  form.addEventListener("submit", (event) => event.preventDefault());
  window.addEventListener("pageshow", apply); // going back restores the fields
  form.hidden = false;
}

function enableSorting(table) {
  const rows = [...table.querySelectorAll("tr.claim")];
  const topics = rows.map((row) => row.parentElement);
  const sorted = table.createTBody();
  const headers = [...table.tHead.rows[0].cells];
  const nextOrder = { none: "ascending", ascending: "descending", descending: "none" };

  function sort(column) {
    const order = nextOrder[headers[column].ariaSort ?? "none"];
    headers.forEach((header, index) => (header.ariaSort = index === column ? order : null));
    if (order === "none") {
      rows.forEach((row, index) => topics[index].append(row));
      return;
    }
    const sign = order === "ascending" ? 1 : -1;
    const key = (row) => row.cells[column].dataset.key;
    const numeric = headers[column].hasAttribute("data-numeric");
    const compare = (a, b) => (numeric ? a - b : a.localeCompare(b, "en", { numeric: true }));
    const blanksLast = (a, b) => !a - !b || sign * compare(a, b);
    sorted.append(...[...rows].sort((a, b) => blanksLast(key(a), key(b))));
  }

  headers.forEach((header, column) => {
    const button = document.createElement("button");
    button.append(...header.childNodes);
    button.addEventListener("click", () => sort(column));
    header.append(button);
  });
}

function enableTracing(graph, caption) {
  const nodes = [...graph.querySelectorAll(".node")];
  const premises = nodes.map((node) => JSON.parse(node.dataset.premises));
  const hint = caption.textContent;

  function trace(chosen) {
    const before = (index) => index === chosen || premises[chosen].includes(index);
    const after = (index) => index === chosen || premises[index].includes(chosen);
    nodes.forEach((node, index) => node.classList.toggle("traced", before(index) || after(index)));
    for (const edge of graph.querySelectorAll(".edge")) {
      edge.classList.toggle("traced", before(+edge.dataset.head) || after(+edge.dataset.tail));
    }
    graph.classList.add("tracing");
    caption.textContent = nodes[chosen].querySelector("title").textContent;
  }

  function clear() {
    graph.classList.remove("tracing");
    caption.textContent = hint;
  }

  nodes.forEach((node, index) => node.addEventListener("mouseenter", () => trace(index)));
  nodes.forEach((node) => node.addEventListener("mouseleave", clear));
  // On the section: Chromium makes an SVG element with a focus listener a tab stop of its own.
  const section = graph.closest("section");
  section.addEventListener("focusin", ({ target }) => {
    if (target.closest(".node")) trace(nodes.indexOf(target.closest(".node")));
  });
  section.addEventListener("focusout", clear);
  caption.hidden = false;
}

const claims = document.querySelector("table.claims");
enableFilters(claims, document.getElementById("filters"));
enableSorting(claims);
const graph = document.querySelector("svg.graph");
if (graph) enableTracing(graph, document.getElementById("graph-caption"));
