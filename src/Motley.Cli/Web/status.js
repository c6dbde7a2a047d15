"use strict";

const delayMs = 2000;
const patienceMs = 8000;
const silence = document.getElementById("silence");
let heardAt = new Date();

function localise(page) {
    for (const time of page.querySelectorAll("time")) {
        time.textContent = new Date(time.dateTime).toLocaleString([], { dateStyle: "medium", timeStyle: "medium" });
    }
}

function show(page) {
    localise(page);
    document.title = page.title;
    for (const fresh of page.querySelector("main").children) {
        // What has not changed stays, so that a command can be selected and copied.
        const shown = document.getElementById(fresh.id);
        if (!shown.isEqualNode(fresh)) {
            shown.replaceWith(fresh.cloneNode(true));
        }
    }
}

async function refresh() {
    try {
        const response = await fetch(location.href, { signal: AbortSignal.timeout(patienceMs) });
        show(new DOMParser().parseFromString(await response.text(), "text/html"));
        heardAt = new Date();
        silence.hidden = true;
    } catch {
        document.title = "No answer";
        silence.textContent = `The server has not answered since ${heardAt.toLocaleString()}, so this may be out of date. ` +
            "Check that motley serve is running.";
        silence.hidden = false;
    }

    setTimeout(refresh, delayMs);
}

localise(document);
setTimeout(refresh, delayMs);
