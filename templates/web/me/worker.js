{% load static %}// Shows notifications, and keeps one page for when there is no connection. Nothing personal is stored on the phone.
const OFFLINE = "/me/offline/";
const KEPT = [OFFLINE, "{% static 'web/site.css' %}", "{% static 'web/forms.css' %}"];

addEventListener("install", (event) => {
  skipWaiting(); // Or an older worker, which may know nothing of push, would stay while any page is open.
  event.waitUntil(caches.open("me").then((cache) => cache.addAll(KEPT)));
});
addEventListener("activate", (event) => event.waitUntil(clients.claim()));
addEventListener("fetch", (event) => {
  const { method, mode, url } = event.request;
  const standIn = mode === "navigate" ? OFFLINE : new URL(url).pathname;
  if (method === "GET" && KEPT.includes(standIn)) {
    event.respondWith(fetch(event.request).catch(() => caches.match(standIn, { ignoreVary: true })));
  }
});

addEventListener("push", (event) => {
  const { title, body, link, tag } = event.data.json();
  const icon = "{% static 'web/icon-192.png' %}";
  event.waitUntil(registration.showNotification(title, { body, tag, icon, data: { link } }));
});
addEventListener("notificationclick", (event) => {
  event.notification.close();
  event.waitUntil(clients.openWindow(event.notification.data.link));
});

// A browser may replace its subscription at any time, and the site must hear of the new one.
async function renew({ oldSubscription, newSubscription }) {
  const { pushManager } = registration;
  const subscription =
    newSubscription ??
    (await pushManager.getSubscription()) ??
    (oldSubscription && (await pushManager.subscribe(oldSubscription.options)));
  if (!subscription) return;
  const { endpoint, keys } = subscription.toJSON();
  const body = new URLSearchParams({ endpoint, ...keys });
  await fetch("/me/push/renew/", { method: "POST", headers: { "X-Requested-With": "worker" }, body });
}
addEventListener("pushsubscriptionchange", (event) => event.waitUntil(renew(event)));
