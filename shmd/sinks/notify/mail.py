"""E-mail, by SMTP."""

import base64
import email.policy
import hashlib
import smtplib
from contextlib import closing, suppress
from email.message import EmailMessage
from email.utils import formatdate
from functools import partial

from shmd.config.notify import Email, Notify
from shmd.sinks.notify.attempt import Attempt, Undelivered
from shmd.sinks.notify.credentials import read_secret, smtp_password, tls_context
from shmd.sinks.notify.letter import Letter

PORTS = {"starttls": 587, "tls": 465, "none": 25}
CLOSING, LOGIN_NEEDED = 421, 530
WORD_CHARACTERS = 10  # at four bytes each, an encoded word still fits a header's line


def _is_final(code: int) -> bool:
    return code >= 500 and code != LOGIN_NEEDED


def send_mail(settings: Notify, letter: Letter) -> None:
    assert settings.email
    refused: list[dict[str, int]] = []  # filled once the server has answered for every recipient
    try:
        Attempt(settings.deadline_s).run(partial(_submit, settings, letter, refused))
    except Undelivered:
        if not refused:  # or else only the farewell failed
            raise
    if codes := refused[0]:
        detail = ", ".join(f"{code} ({to})" for to, code in list(codes.items())[:3])
        # Those who have it must neither get it again each minute, nor wait until another's mailbox is emptied.
        some_have_it = any(to not in codes for to in settings.email.to)
        raise Undelivered("smtp", detail, for_good=some_have_it or all(map(_is_final, codes.values())))


def _submit(settings: Notify, letter: Letter, refused: list[dict[str, int]], attempt: Attempt) -> None:
    server = settings.email
    assert server
    try:
        with closing(_connect(settings, server, attempt)) as smtp:
            if server.security == "starttls":
                smtp.starttls(context=tls_context(settings))
            if server.username and server.password_file:
                smtp.login(server.username, read_secret(server.password_file, smtp_password))
            answers = smtp.sendmail(server.sender, server.to, _compose(server, letter))
            refused.append({to: code for to, (code, _) in answers.items()})
            with suppress(OSError):
                smtp.quit()
    except smtplib.SMTPRecipientsRefused as error:
        refused.append({to: error.recipients.get(to, (CLOSING, b""))[0] for to in server.to})
    except smtplib.SMTPResponseException as error:
        about_the_letter = isinstance(error, smtplib.SMTPDataError)
        raise Undelivered("smtp", error.smtp_code, about_the_letter and _is_final(error.smtp_code)) from None
    except smtplib.SMTPNotSupportedError:
        raise Undelivered("not_offered") from None


def _connect(settings: Notify, server: Email, attempt: Attempt) -> smtplib.SMTP:
    class Plain(smtplib.SMTP):
        watched = False

        def getreply(self) -> tuple[int, bytes]:
            if self.sock and not self.watched:  # connecting includes the greeting, which may trickle too
                self.watched = True
                attempt.watch(self.sock.fileno())
            return super().getreply()

    class Secure(Plain, smtplib.SMTP_SSL):
        pass

    port = server.port or PORTS[server.security]
    if server.security == "tls":
        return Secure(server.host, port, timeout=attempt.seconds, context=tls_context(settings))
    return Plain(server.host, port, timeout=attempt.seconds)


def _compose(server: Email, letter: Letter) -> bytes:
    message = EmailMessage(email.policy.SMTP.clone(refold_source="none"))
    name = hashlib.sha256(repr((letter.message.site, letter.id, server.to)).encode()).hexdigest()[:32]
    message["From"], message["To"], message["Date"] = server.sender, ", ".join(server.to), formatdate(usegmt=True)
    message["Message-ID"] = f"<{name}@{server.sender.rpartition('@')[2]}>"
    message["Auto-Submitted"] = "auto-generated"
    # Encoded here, since the library would decode what looks like an encoded word in a building's name.
    pieces = [letter.title[i : i + WORD_CHARACTERS] for i in range(0, len(letter.title), WORD_CHARACTERS)]
    message.set_raw("Subject", "\n ".join(f"=?utf-8?b?{base64.b64encode(p.encode()).decode()}?=" for p in pieces))
    message.set_content(letter.text, cte="base64")
    return message.as_bytes()
