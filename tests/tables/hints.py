"""The hints that a refusal or a warning prints, read back as a user would."""

import re
import shlex


def hints(text):
    """The flags of each hint on the command line."""
    return [shlex.split(found) for found in re.findall(r"\buse (--.*?)(?=; |$)", text, re.M)]


def arguments(text):
    """The keyword arguments of each hint in Python."""
    return [eval(f"dict({found})") for found in re.findall(r"\buse (\w+=.*?)(?=; |$)", text, re.M)]


def pasted(text):
    """The arguments of the command with which a message ends."""
    return shlex.split(re.findall(r"^  robustrel (.*)", text, re.M)[-1])


def pasted_options(text):
    """The options in Python with which a message ends."""
    return eval(f"dict({re.findall(r'give these options:.  (.*?)$', text, re.M | re.S)[-1]})")


def first_question(text):
    """A refusal without the questions that would come after it, the columns and the ending."""
    return re.split(r"^(?:Also,|The columns of)", text, flags=re.M)[0].rstrip()
