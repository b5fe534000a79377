// Lists of names that open. Ids only ever go into textContent.
const MOST_NAMED = 25;

function element(tag, parent, text = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { textContent: text }));
}

// Returns the function that fills it. Once opened, it stays open as its names change.
function nameList(parent) {
  const [text, button, ending] = ["span", "button", "span"].map((tag) => element(tag, parent));
  let [content, isOpen] = [{}, false];
  const show = (latest) => {
    const { before = "", names = [], separator = ", ", after = "" } = (content = latest);
    const rest = names.length - MOST_NAMED;
    const shown = before + (isOpen ? names : names.slice(0, MOST_NAMED)).join(separator) + (rest > 0 ? " " : "");
    if (text.textContent !== shown) text.textContent = shown;
    button.textContent = rest <= 0 ? "" : isOpen ? "show fewer" : `and ${whole(rest)} more`;
    button.className = isOpen ? "more screen-only" : "more";
    button.hidden = rest <= 0;
    button.setAttribute("aria-expanded", isOpen);
    ending.textContent = after;
  };
  button.addEventListener("click", () => {
    isOpen = !isOpen;
    show(content);
  });
  return show;
}

const orNone = (names) => (names.length ? names : ["none"]);
