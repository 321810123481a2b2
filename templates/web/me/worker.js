{% load static %}// Keeps one page for when there is no connection. Nothing personal is stored on the phone.
const OFFLINE = "/me/offline/";
const KEPT = [OFFLINE, "{% static 'web/site.css' %}", "{% static 'web/forms.css' %}"];

addEventListener("install", (event) => event.waitUntil(caches.open("me").then((cache) => cache.addAll(KEPT))));
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { method, mode, url } = event.request;
  const standIn = mode === "navigate" ? OFFLINE : new URL(url).pathname;
  if (method === "GET" && KEPT.includes(standIn)) {
    event.respondWith(fetch(event.request).catch(() => caches.match(standIn, { ignoreVary: true })));
  }
});
