// The click in the email is the only one needed.
document.getElementById("stop").submit();
